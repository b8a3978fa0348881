import { openDB } from "idb";
import { fromBase64 } from "lib0/buffer";
import { expect, test, vi } from "vitest";
import { type Client, type HubEvent, newId } from "../src/index.ts";
import { codeOf, Hub } from "./hub.ts";
import { Tab, unawaited } from "./tab.ts";

const hub = new Hub();

const SECRET = "hunter2secret";
const textOf = (client: Client, id = "n") => client.nodes.get(id)?.data.text;
const until = (condition: () => unknown) =>
  vi.waitUntil(condition, { timeout: 60_000, interval: 5 });

/** Also inside base64, as the Yjs updates of a text are. */
function holdsSecret(value: unknown): boolean {
  const text = JSON.stringify(value);
  const encoded = text.match(/[A-Za-z0-9+/]{12,}={0,2}/g) ?? [];
  const decoded = encoded.map((each) => new TextDecoder().decode(fromBase64(each)));
  return [text, ...decoded].some((each) => each.includes(SECRET));
}

async function storedBy(tab: Tab): Promise<unknown[]> {
  await tab.client.close(0);
  const database = await openDB("canvas-hub");
  const stored = await Promise.all([...database.objectStoreNames].map((it) => database.getAll(it)));
  database.close();
  return [stored, [...tab.session.values()]];
}

async function type({ client }: Tab, insert: string, id = "n"): Promise<void> {
  const text = await client.openText(id);
  text.edit([{ from: text.value.length, to: text.value.length, insert }], { series: newId() });
  text.close();
}

async function tabThatPasted(): Promise<[Tab, Client]> {
  const admin = await hub.join(newId(), { persist: false, undoScope: "session" });
  await admin.addNode({ id: "n", data: { text: "Key: " } });
  await admin.addNode({ id: "other", x: 500, y: 0, data: { text: "Old words." } });
  const tab = await new Tab(hub, admin.meta.slug).open();
  await type(tab, SECRET);
  await tab.client.flush();
  await admin.waitForVersion(tab.client.version);
  return [tab, admin];
}

async function reconnect(tab: Tab, reloads: boolean, other: Client): Promise<void> {
  if (reloads) await tab.client.close(0);
  tab.goOnline();
  if (reloads) await tab.open();
  await until(() => tab.client.status === "synced" && tab.client.version >= other.version);
  await other.waitForVersion(tab.client.version);
}

test.each([
  { reloads: false, removes: false, trims: false },
  { reloads: true, removes: false, trims: true },
  { reloads: false, removes: true, trims: true },
  { reloads: true, removes: true, trims: false },
])("an offline tab loses the secret, and keeps its other edits: %o", async (how) => {
  const [tab, admin] = await tabThatPasted();
  tab.goOffline();
  await type(tab, "x and my own words");
  await type(tab, " New.", "other");
  unawaited(tab.client.updateNode("n", { label: `It is ${SECRET}` }));
  unawaited(tab.client.addNode({ id: "made" }));
  if (!how.removes) unawaited(tab.client.moveNode("n", 7, 7));
  await (how.removes ? admin.removeNode("n") : admin.replaceText("n", "Key: vault"));
  await admin.replaceText("other", "Fresh words.");
  await admin.history.redact("n");
  if (how.trims) await admin.history.trim(admin.version);

  await reconnect(tab, how.reloads, admin);

  await until(() => tab.refusals.length === 2);
  expect(tab.refusals.map(({ error }) => error.details)).toEqual(Array(2).fill({ redacted: "n" }));
  expect(tab.refusals[0]?.typed?.text).toContain("… and my own words");
  expect(tab.refusals[1]?.command.payload).toMatchObject({ label: "It is …" });
  expect([textOf(admin), admin.nodes.get("n")?.x]).toEqual(
    how.removes ? [undefined, undefined] : ["Key: vault", 7],
  );
  expect([textOf(admin, "other"), admin.nodes.has("made")]).toEqual(["Fresh words. New.", true]);
  expect([...tab.client.nodes]).toEqual([...admin.nodes]);
  const seen = [tab.refusals, await admin.history.events(), await storedBy(tab)];
  expect(seen.map(holdsSecret)).toEqual([false, false, false]);
});

test.each([false, true])("no undo shows the secret again (reload: %s)", async (reloads) => {
  const [tab, admin] = await tabThatPasted();
  await tab.client.removeNode("n");
  await tab.client.moveNode("other", 9, 9);
  await tab.reload();
  tab.goOffline();
  await admin.history.redact("n");
  await reconnect(tab, reloads, admin);

  await tab.client.undo();
  const undoing = tab.client.undo();
  expect(holdsSecret([...tab.client.nodes])).toBe(false);
  await undoing;
  expect([tab.client.nodes.get("n")?.data, tab.client.nodes.get("other")?.x]).toEqual([{}, 500]);
  expect(holdsSecret(await storedBy(tab))).toBe(false);
});

test("typing goes on in a text that is open while its past is redacted", async () => {
  const [tab, admin] = await tabThatPasted();
  const [text, events, viewer] = [
    await tab.client.openText("n"),
    [] as HubEvent[],
    tab.client.history.viewer(),
  ];
  await viewer.show(tab.client.version);
  text.edit([{ from: 5, to: text.value.length, insert: "in" }]);
  await tab.client.flush();
  tab.client.on("event", (event) => event.type === "Resynced" && events.push(event));
  tab.goOffline();
  text.edit([{ from: 7, to: 7, insert: " the" }]);
  await admin.history.redact("n");
  await reconnect(tab, false, admin);
  text.edit([{ from: 11, to: 11, insert: " vault" }]);

  await until(() => textOf(admin) === "Key: in the vault");
  expect([tab.refusals, viewer.version]).toEqual([[], null]);
  expect(events.map(({ payload }) => payload)).toEqual([{ reason: "reset", cause: "redaction" }]);
  expect([await admin.history.events(), await storedBy(tab)].map(holdsSecret)).toEqual([
    false,
    false,
  ]);
});

test("typing from before a reload is kept in a redacted text that has not changed", async () => {
  const [tab, admin] = await tabThatPasted();
  await tab.client.replaceText("n", "Key: in");
  tab.goOffline();
  await type(tab, " the vault");
  await admin.history.redact("n");
  await reconnect(tab, true, admin);
  await until(() => textOf(admin) === "Key: in the vault" || tab.refusals.length);
  expect([textOf(admin), tab.refusals]).toEqual(["Key: in the vault", []]);
});

test("a trim moves the start of history", async () => {
  const [, admin] = await tabThatPasted();
  expect(await admin.history.trim(2)).toMatchObject({ start: 2, version: 4 });
  expect([admin.history.start, admin.version]).toEqual([2, 4]);
  expect(await codeOf(admin.history.state(1))).toBe("VERSION_NOT_FOUND");
});
