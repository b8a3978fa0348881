import { readFileSync } from "node:fs";
import { openDB } from "idb";
import { expect, test, vi } from "vitest";
import {
  acceptInvitation,
  type Client,
  type CommentThread,
  locateQuote,
  newId,
  quoteOf,
  signIn,
  signOut,
} from "../src/index.ts";
import { codeOf, Hub } from "./hub.ts";
import { Tab } from "./tab.ts";

const hub = new Hub();
const password = "correct horse battery";

const until = (condition: () => unknown) =>
  vi.waitUntil(condition, { timeout: 60_000, interval: 5 });
const bodiesOf = (threads: readonly CommentThread[]) =>
  threads.map(({ comments }) => comments.map(({ body }) => body));

async function enrol(username: string): Promise<string> {
  const link = await (await hub.calls()).accounts.invite({ username });
  return acceptInvitation(link, { password, name: username.toUpperCase() });
}

const plainClient = (slug = newId(), token?: string): Promise<Client> =>
  hub.join(slug, { persist: false, ...(token && { token }) });

test("a person signs in, shares a workspace, and a role change reaches an open client", async () => {
  await enrol("ada");
  expect(await codeOf(signIn(hub.url, "ada", "wrong password"))).toBe("SIGN_IN_FAILED");
  const token = await signIn(hub.url, "ada", password);
  const [ada, ofBen] = [await plainClient(newId(), token), await enrol("ben")];
  await ada.members.set("ben", "editor");
  const ben = await plainClient(ada.meta.slug, ofBen);
  await ben.addNode({ id: "a" });
  expect((await ben.inbox.list()).items.map(({ kind }) => kind)).toEqual(["invitation"]);

  await ada.members.set("ben", "commenter");
  await until(() => !ben.may("write"));
  expect(ben.may("comment")).toBe(true);
  expect(await codeOf(ben.links.create())).toBe("ACCESS_DENIED");
  const link = await ada.links.create({ role: "editor" });
  const guest = await plainClient(ada.meta.slug, link.token);
  expect([guest.may("write"), guest.may("manage")]).toEqual([true, false]);
  await ada.links.revoke(link.token_id);
  expect(await codeOf(guest.waitClosed())).toBe("TOKEN_REVOKED");
  await signOut(hub.url, token);
  expect(await codeOf(ada.waitClosed())).toBe("TOKEN_REVOKED");
});

test("a bot answers each mention once, also one that was made while it was away", async () => {
  const cy = await plainClient(newId(), await enrol("cy"));
  const { token } = await cy.accounts.createToken("helper", { role: "commenter" });
  await cy.comments.create("@cy/helper one");
  const bot = await plainClient(cy.meta.slug, token);
  for await (const mention of bot.comments.mentions()) {
    for (const _ of [1, 2]) await bot.comments.reply(mention, mention.text.slice(-3));
    if (mention.text.endsWith("two")) break;
    await cy.comments.create("@cy/helper two");
  }
  expect(bodiesOf(await cy.comments.list())).toEqual([
    ["@cy/helper one", "one"],
    ["@cy/helper two", "two"],
  ]);
});

test("changes made offline show at once, outlast a reload, and land in order", async () => {
  const other = await plainClient();
  const { thread: gone } = await other.comments.create("Soon deleted");
  const tab = await new Tab(hub, other.meta.slug).open();
  let live = tab.client.comments.live();
  await until(() => live.isLoaded);
  tab.goOffline();
  live.reply(gone, "Too late");
  const thread = live.create("Frist", { x: 1, y: 2 });
  live.edit(thread, "First");
  live.delete(live.reply(thread, "Oops"));
  live.reply(thread, "Second");
  live.resolve(thread);
  const shown = bodiesOf(live.threads);
  await tab.reload();
  live = tab.client.comments.live();
  await until(() => live.pending.length === 7);
  expect(bodiesOf(live.threads)).toEqual(shown);

  const refused: unknown[] = [];
  live.on("refused", ({ change }) => refused.push(change.input.body));
  await other.comments.delete(gone);
  tab.goOnline();
  await until(() => !live.pending.length);
  const stored = await other.comments.list({ thread });
  expect([bodiesOf(stored), stored[0]?.resolved]).toEqual([[["First", null, "Second"]], true]);
  expect(refused.length + live.threads.length).toBe(2);
  await other.comments.reopen(thread);
  await until(() => live.threads.at(-1)?.resolved === false);
});

test("a comment that waits in format 1 of the browser's store is sent", async () => {
  const other = await plainClient();
  const tab = await new Tab(hub, other.meta.slug).open();
  await until(() => tab.client.comments.live().isLoaded);
  const database = await openDB("canvas-hub-comments", 1);
  await database.add("changes", {
    url: `${hub.url.replace("http", "ws")}/ws/${other.meta.slug}`,
    holder: "admin",
    change: { key: "k", name: "create", input: { id: "c", body: "Kept" }, at: 1798900000 },
  });
  database.close();
  await tab.reload();
  tab.client.comments.live();
  const live = other.comments.live();
  await until(() => live.threads.length);
  expect(bodiesOf(live.threads)).toEqual([["Kept"]]);
});

const QUOTES: { name: string; then: string; now: string }[] = JSON.parse(
  readFileSync(new URL("../../../../protocol/vectors/quotes.json", import.meta.url), "utf8"),
);

function unmarked(text: string): [string, [number, number] | null] {
  const range: [number, number] = [text.indexOf("["), text.indexOf("]") - 1];
  return [text.replace(/[[\]]/g, ""), range[0] < 0 ? null : range];
}

test.each(QUOTES)("a quote is found again when $name", ({ then, now }) => {
  const [[old, range], [text, expected]] = [unmarked(then), unmarked(now)];
  expect(locateQuote(text, quoteOf(old, ...(range as [number, number])))).toEqual(expected);
});
