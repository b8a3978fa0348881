// Three tabs edit one table, undo, go offline and reload. Not only must they end alike: each edit
// that was meant to stay must be there, once.

import { expect, test, vi } from "vitest";
import {
  type Client,
  type DataEdit,
  type HubEvent,
  newId,
  rowHandle,
  Table,
} from "../src/index.ts";
import { Hub } from "./hub.ts";
import { Tab, unawaited } from "./tab.ts";

const hub = new Hub();
const SEEDS = Number(process.env.SEEDS ?? 8);
const STEPS = 120;

type Intent = { tab: Tab } & (
  | { kind: "insert" | "remove"; row: string }
  | { kind: "increment"; by: number }
  | { kind: "other" }
);

const tableOf = (client: Client) => Table.of(client.nodes.get("t")?.data ?? {});

function dice(seed: number) {
  let state = seed * 7919 + 1;
  const below = (limit: number) => {
    state = (state * 48271) % 2147483647;
    return state % limit;
  };
  return { below, pick: <Item>(items: readonly Item[]) => items[below(items.length)] as Item };
}

/** The edges that have come to name another row than they did at first. */
function watchEdges(client: Client): string[] {
  const [rows, strays] = [new Map<string, string>(), [] as string[]];
  client.on("change", () => {
    for (const { id, source_handle } of client.edges.values()) {
      const row = tableOf(client).rowAt(source_handle);
      if (row !== undefined && (rows.get(id) ?? row) !== row) strays.push(id);
      if (row !== undefined) rows.set(id, row);
    }
  });
  return strays;
}

/** By command, whether it stands: what was undone does not, unless the undo left it alone. */
function standingIn(log: HubEvent[], tabs: Tab[], intents: Map<string, Intent>) {
  const [stands, reversed] = [new Map<string, boolean>(), new Map<string, string>()];
  const leftAlone = new Set<string>();
  for (const { id, type, reversal } of log.filter(({ causation_id }) => causation_id === null)) {
    const tab = tabs.find(({ sent }) => sent.has(id));
    const [named = ""] = tab?.sent.get(id)?.payload.step ?? [];
    const command = reversal ? (reversed.get(named) ?? named) : id;
    if (reversal) {
      expect(intents.get(command)?.tab, "it undid another's edit").toBe(tab);
      reversed.set(id, command);
    }
    // Once an undo has left it alone and said so, what was queued behind that has nothing to do.
    if (leftAlone.has(command)) expect(type, `${command} was left alone`).toBe("ReversalSkipped");
    if (reversal?.skipped_count) leftAlone.add(command);
    if (!leftAlone.has(command)) stands.set(command, reversal?.kind !== "undo");
  }
  return stands;
}

test.each(Array.from({ length: SEEDS }, (_, seed) => seed))(
  "seed %i",
  { timeout: 120_000 },
  async (seed) => {
    const { below, pick } = dice(seed);
    const watcher = await hub.join(newId(), { persist: false });
    const rows = ["Flow", "Flow", "Head"].map((key, value) => ({ key, value }));
    await watcher.addNode({ id: "t", node_type: "table", data: { rows } });
    const strays = watchEdges(watcher);
    const { token } = await hub.tokenFor({
      id: "bob",
      resources: { "workspace:*": ["read", "write"] },
    });
    const tabs: Tab[] = [];
    for (const options of [{}, {}, { token }])
      tabs.push(await new Tab(hub, watcher.meta.slug, options).open());
    const intents = new Map<string, Intent>();

    for (let step = 0; step < STEPS; step++) {
      const [tab, key] = [pick(tabs), `c${step}`];
      const [{ client }, table] = [tab, tableOf(tab.client)];
      const [row = "none", column] = [pick(table.rowIds), pick(table.columns).id];
      const edit = (intent: object, edits: DataEdit[]) => {
        intents.set(key, { tab, kind: "other", ...intent });
        unawaited(client.editData("t", edits, { key }));
      };
      const insert = () =>
        edit(
          { kind: "insert", row: key },
          table.insertRows([{ id: key, cells: { key: "Flow" } }], { before: row }),
        );
      const increment = (by = 1 + below(1000)) =>
        edit({ kind: "increment", by }, [{ op: "increment", path: ["votes"], by }]);
      const connect = () => {
        const source_handle = below(2) ? rowHandle(row) : `row:${Math.max(table.indexOf(row), 0)}`;
        intents.set(key, { tab, kind: "other" });
        const payload = { id: key, source: "t", target: "t", source_handle };
        unawaited(client.execute({ name: "add_edge", payload }, { key }));
      };
      const undo = () => client.canUndo && unawaited(client.undo());
      await pick<() => unknown>([
        ...[insert, insert, insert, increment, increment, connect, connect, undo, undo, undo, undo],
        () => client.canRedo && unawaited(client.redo()),
        () => client.canRedo && unawaited(client.redo()),
        () => edit({}, table.setCells([{ row, column, value: key }])),
        () => edit({}, table.moveRow(row, { after: pick(table.rowIds) })),
        () => edit({}, table.insertColumn({ id: `x${key}` }, { before: column })),
        () => edit({ kind: "remove", row }, table.removeRows([row])),
        () => tab.goOffline(),
        () => tab.goOnline(),
        () => tab.reload(),
        () => [tab.goOnline(), tab.reload()][1],
      ])();
      if (below(2) && tab.client.status === "saving") await tab.client.flush();
    }

    for (const tab of tabs) {
      tab.goOnline();
      await tab.reload();
      await vi.waitUntil(() => tab.client.status === "synced", { timeout: 60_000, interval: 5 });
    }
    const { events, version } = await watcher.history.events({ limit: 1000 });
    for (const { client } of [...tabs, { client: watcher }]) {
      await client.waitForVersion(version);
      await watcher.waitForVersion(version);
      expect([client.nodes, client.edges]).toEqual([watcher.nodes, watcher.edges]);
    }
    const stands = standingIn(events, tabs, intents);
    const all = [...intents].map(([id, intent]) => ({ ...intent, id, stands: stands.get(id) }));
    const stored = watcher.nodes.get("t")?.data as { rows: { id: string }[]; votes?: number };
    let votes = 0;
    for (const each of all) {
      if (each.kind === "other" || each.kind === "remove") continue;
      expect(each.stands, `${each.id} never landed`).toBeDefined();
      if (each.kind === "increment") {
        votes += each.stands ? each.by : 0;
        continue;
      }
      const removals = all.filter((other) => other.kind === "remove" && other.row === each.row);
      const count = stored.rows.filter(({ id }) => id === each.row).length;
      if (!removals.length) expect(count, each.row).toBe(Number(each.stands));
      else if (each.stands && !removals.some((it) => it.stands)) expect(count, each.row).toBe(1);
      else expect(count, each.row).toBeLessThan(2);
    }
    expect(stored.votes ?? 0).toBe(votes);
    expect(strays).toEqual([]);
    expect(events.filter(({ reversal }) => reversal).length).toBeGreaterThan(2);
  },
);
