import { openDB } from "idb";
import { expect, test, vi } from "vitest";
import { type Client, keptWorkspaces, newId, tableData } from "../src/index.ts";
import { OfflineStore } from "../src/offline-store.ts";
import { Hub } from "./hub.ts";
import { Tab, unawaited } from "./tab.ts";

const hub = new Hub();

const textOf = (client: Client) => client.nodes.get("n")?.data.text;
const until = (condition: () => unknown) =>
  vi.waitUntil(condition, { timeout: 60_000, interval: 5 });

async function pair(): Promise<[Tab, Client]> {
  const bob = await hub.join(newId(), { persist: false, undoScope: "session" });
  await bob.addNode({ id: "n", data: { text: "Note." } });
  await bob.addNode({ id: "card" });
  return [await new Tab(hub, bob.meta.slug).open(), bob];
}

async function type({ client }: Tab, insert: string): Promise<void> {
  const text = await client.openText("n");
  text.edit([{ from: text.value.length, to: text.value.length, insert }], { series: newId() });
  text.close();
}

async function reconnect(tab: Tab, other: Client): Promise<void> {
  tab.goOnline();
  await until(() => tab.client.status === "synced");
  await other.waitForVersion(tab.client.version);
}

test.each([false, true])(
  "each undo shows offline, as the hub then makes it (reload: %s)",
  async (reloads) => {
    const [tab, bob] = await pair();
    await type(tab, " One.");
    await type(tab, " Two.");
    await tab.client.flush();
    tab.goOffline();
    await type(tab, " Three.");
    await type(tab, " Four.");
    unawaited(tab.client.removeNode("card"));
    const shown = [];
    for (const way of ["undo", "undo", "undo", "undo", "redo"] as const) {
      if (reloads) await tab.reload();
      unawaited(tab.client[way]());
      shown.push([tab.client.nodes.has("card"), textOf(tab.client)]);
    }
    const texts = [
      " One. Two. Three. Four.",
      " One. Two. Three.",
      " One. Two.",
      " One.",
      " One. Two.",
    ];
    expect(shown).toEqual(texts.map((text) => [true, `Note.${text}`]));
    await type(tab, " Five.");
    await type(tab, " Six.");
    if (reloads) await tab.reload();
    expect(textOf(tab.client)).toBe("Note. One. Two. Five. Six.");
    await reconnect(tab, bob);
    expect([textOf(bob), bob.nodes.has("card"), tab.refusals]).toEqual([
      textOf(tab.client),
      true,
      [],
    ]);
    expect(textOf(bob)).toBe("Note. One. Two. Five. Six.");
  },
);

test("a session undoes only its own, and says when it can", async () => {
  const [{ client }, bob] = await pair();
  const told: unknown[] = [];
  client.on("undo", (state) => told.push(Object.values(state)));
  await client.data("n").increment("votes");
  await client.data("n", { undoable: false }).add("seen", "ada");
  await bob.data("n").increment("votes", 5);
  await client.undo();
  expect(client.nodes.get("n")?.data).toMatchObject({ votes: 5, seen: ["ada"] });
  expect(told).toEqual([
    [true, false],
    [false, true],
  ]);
  await expect(client.undo()).rejects.toMatchObject({ code: "NOTHING_TO_UNDO" });
  expect((await hub.join(bob.meta.slug, { persist: false })).canUndo).toBe(true);
});

test.each(["session", "identity"] as const)(
  "undoing an edit that another made first keeps the step before it (%s)",
  async (undoScope) => {
    const [, bob] = await pair();
    const resources = { "workspace:*": ["read", "write"] };
    const { token } = await hub.tokenFor({ id: "ada", resources });
    const tab = await new Tab(hub, bob.meta.slug, { undoScope, token }).open();
    await tab.client.data("card").insert("items", { id: "mine" });
    tab.goOffline();
    unawaited(tab.client.data("card").add("tags", "x"));
    await bob.data("card").add("tags", "x");
    await reconnect(tab, bob);
    await tab.client.undo();
    expect(tab.client.nodes.get("card")?.data).toEqual({ items: [{ id: "mine" }], tags: ["x"] });
    await tab.client.undo();
    expect(tab.client.nodes.get("card")?.data).toEqual({ tags: ["x"] });
    await tab.client.redo();
    expect(tab.client.nodes.get("card")?.data.items).toEqual([{ id: "mine" }]);
  },
);

test("undoing a card's move offline does not show it in two lanes", async () => {
  const [tab, bob] = await pair();
  const card = { id: "c" };
  await tab.client.data("card").insert("todo", card);
  const { version } = await tab.client.editData("card", [
    { op: "remove", path: ["todo", "c"] },
    { op: "insert", path: ["doing"], value: card },
  ]);
  await bob.waitForVersion(version);
  await tab.client.waitForVersion((await bob.data("card").increment(["doing", "c", "v"])).version);
  tab.goOffline();
  unawaited(tab.client.undo());
  const expected = { todo: [], doing: [{ id: "c", v: 1 }] };
  expect(tab.client.nodes.get("card")?.data).toEqual(expected);
  await reconnect(tab, bob);
  expect(bob.nodes.get("card")?.data).toEqual(expected);
});

test("an increment under a key never shows twice", async () => {
  const [{ client }] = await pair();
  const shown: unknown[] = [];
  client.onNode("n", (node) => shown.push(node?.data.votes));
  await client.data("n", { key: "once" }).increment("votes");
  expect(shown).toEqual([1]);
});

test("the undoing of a wide row's cell shows offline, beside another's", async () => {
  const [tab, bob] = await pair();
  await tab.client.addNode({ id: "t", node_type: "table", data: tableData([["a", 1, 2]]) });
  await tab.client.table("t").setCell(0, 1, "x");
  await bob.waitForVersion(tab.client.version);
  await tab.client.waitForVersion((await bob.table("t").setCell(0, 2, "y")).version);
  tab.goOffline();
  unawaited(tab.client.undo());
  const table = tab.client.table("t").read();
  expect(table.columns.map(({ id }) => table.cell(table.rowIds[0] ?? "", id).text)).toEqual([
    "a",
    "1",
    "y",
  ]);
});

test("what was saved is there offline, even if the tab had no time to leave", async () => {
  const [tab, bob] = await pair();
  await bob.addNode({ id: "bob's" });
  await tab.client.data("n").increment("votes");
  const before = tab.client;
  tab.goOffline();
  await tab.open();
  expect([tab.client.status, tab.client.nodes]).toEqual(["offline", before.nodes]);
  expect(await keptWorkspaces(hub.url)).toMatchObject([{ slug: bob.meta.slug }]);
});

test("a command that was saved just before the page closed is not waiting", async () => {
  const [tab] = await pair();
  const removing = vi.spyOn(OfflineStore.prototype, "removeCommands").mockResolvedValue();
  await tab.client.data("card").increment("votes");
  await type(tab, " Saved.");
  await tab.client.flush();
  removing.mockRestore();
  tab.goOffline();
  await tab.reload();
  const { client } = tab;
  expect([client.pending, client.nodes.get("card")?.data, textOf(client)]).toEqual([
    0,
    { votes: 1 },
    "Note. Saved.",
  ]);
});

test.each(["no", "offline", "online"])(
  "typing in a deleted note is given back (reload: %s)",
  async (reload) => {
    const [tab, bob] = await pair();
    await type(tab, " Saved.");
    await tab.client.flush();
    tab.goOffline();
    await bob.removeNode("n");
    await type(tab, " My");
    await type(tab, " words.");
    if (reload === "online") tab.goOnline();
    if (reload !== "no") await tab.reload();
    await reconnect(tab, bob);
    expect(tab.refusals.at(-1)?.typed).toEqual({
      id: "n",
      field: "text",
      text: "Note. Saved. My words.",
    });
  },
);

test("what is dropped with a deleted workspace is reported", async () => {
  const [tab, bob] = await pair();
  await tab.client.close();
  const late = await new Tab(hub, bob.meta.slug, { create: false }).open();
  late.goOffline();
  await type(late, " Mine.");
  await (await hub.calls()).call("workspaces.delete", { workspace: bob.meta.slug });
  late.goOnline();
  await until(() => late.client.isClosed);
  expect(late.refusals).toMatchObject([{ typed: { text: "Note. Mine." } }]);
});

test("a store of format 1 opens, and its edits land", async () => {
  const [, bob] = await pair();
  const { slug } = bob.meta;
  const [tab, place] = [new Tab(hub, slug), `${hub.url.replace("http", "ws")}/ws/${slug}`];
  vi.stubGlobal("indexedDB", tab.database);
  const old = await openDB("canvas-hub", 1, {
    upgrade(database) {
      const commands = database.createObjectStore("commands", { autoIncrement: true });
      commands.createIndex("owner", ["place", "holder"]);
      commands.createIndex("command", ["place", "write.id"]);
      database.createObjectStore("states").createIndex("age", "savedAt");
    },
  });
  const write = { id: "waiting", name: "update_node", payload: { id: "n", label: "Kept" } };
  await old.add("commands", { place, holder: bob.identity.id, write });
  const state = { meta: bob.meta, eventId: null, nodes: [...bob.nodes.values()], edges: [] };
  await old.put("states", { ...state, identity: bob.identity, savedAt: 1 }, place);
  old.close();
  tab.goOffline();
  await tab.open();
  expect(tab.client.nodes.get("n")?.label).toBe("Kept");
  await reconnect(tab, bob);
  expect(bob.nodes.get("n")?.label).toBe("Kept");
});
