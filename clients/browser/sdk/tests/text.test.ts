import { expect, test, vi } from "vitest";
import type { Client, SharedText } from "../src/index.ts";
import { codeOf, Hub } from "./hub.ts";

const hub = new Hub({ HUB_MAX_FRAME_BYTES: "262144" });

const textOf = (client: Client) => client.nodes.get("n")?.data.text;
const type = (text: SharedText, at: number, insert: string, removed = 0) =>
  text.edit([{ from: at, to: at + removed, insert }]);

async function pair(text: string): Promise<[Client, Client]> {
  const ada = await hub.join();
  await ada.addNode({ id: "n", data: { text } });
  return [ada, await hub.join(ada.meta.slug)];
}

/** Returns the text that all have, a newcomer too. */
async function settled(...clients: Client[]): Promise<unknown> {
  await Promise.all(clients.map((each) => each.flush()));
  const fresh = await hub.join(clients[0]?.meta.slug);
  for (const client of clients) {
    await client.waitForVersion(fresh.version);
    expect(textOf(client)).toBe(textOf(fresh));
  }
  expect((await fresh.openText("n")).value).toBe(textOf(fresh));
  return textOf(fresh);
}

test("two who type at once both keep their words, and keys within 20 ms are one command", async () => {
  const [ada, bob] = await pair("😀漢");
  const [hers, his] = [await ada.openText("n"), await bob.openText("n")];
  for (const [place, letter] of [..."ada "].entries()) type(hers, place, letter);
  type(his, 2, "𠮷");
  expect(ada.status).toBe("saving");
  expect(await settled(ada, bob)).toBe("ada 😀𠮷漢");
  expect([hers.value, his.value, ada.version]).toEqual(["ada 😀𠮷漢", "ada 😀𠮷漢", 3]);
});

test("random typing, splices and whole writes converge, and a listener can keep a copy", async () => {
  const [ada, bob] = await pair("start");
  const texts = [await ada.openText("n"), await bob.openText("n")];
  const mirror = await ada.openText("n");
  let [copy, seed] = [mirror.value, 7];
  mirror.onChange((changes) => {
    for (const { from, to, insert } of changes.toReversed())
      copy = copy.slice(0, from) + insert + copy.slice(to);
  });
  const below = (limit: number) => {
    seed = (seed * 48271) % 2147483647;
    return seed % limit;
  };
  for (let round = 0; round < 700; round++) {
    const text = texts[below(2)] as SharedText;
    const letters = [...text.value];
    const at = below(letters.length + 1);
    type(
      text,
      letters.slice(0, at).join("").length,
      ["a", "😀", "漢 ", ""][below(4)] as string,
      below(3) ? 0 : letters[at]?.length,
    );
    if (!below(40)) void bob.appendText("n", "🎉");
    if (!below(90)) void ada.updateNode("n", { data: { text: `${textOf(ada)}!` } });
    await (below(3) ? [ada, bob][below(2)]?.flush() : null);
  }
  const whole = await settled(ada, bob);
  expect(ada.version).toBeGreaterThan(256); // So each side has compacted its updates.
  expect([...texts.map((each) => each.value), copy]).toEqual([whole, whole, whole]);
});

test("typing survives a plain write that it had not seen", async () => {
  const [ada, bob] = await pair("one two three");
  type(await ada.openText("n"), 3, " and a half");
  void bob.updateNode("n", { data: { text: "one two four" } });
  expect(await settled(ada, bob)).toBe("one and a half two four");
});

test("typing that began from a text which the hub never had as a document is sent as plain text", async () => {
  const [ada, bob] = await pair("one two");
  const refused = vi.fn();
  ada.on("refused", refused);
  const hers = await ada.openText("n");
  vi.useFakeTimers({ toFake: ["setTimeout"] });
  type(hers, 3, " (hers)");
  vi.useRealTimers();
  await bob.updateNode("n", { data: { text: "one two three" } });
  await bob.appendText("n", " four");
  expect(await settled(ada, bob)).toBe("one (hers) two three four");
  type(hers, 0, ">");
  expect(await settled(ada, bob)).toBe(">one (hers) two three four");
  expect(refused).not.toHaveBeenCalled();
});

test("typing done offline merges, also into a note that was removed and brought back", async () => {
  const [ada, bob] = await pair("one");
  await bob.appendText("n", " two");
  await ada.waitForVersion(bob.version);
  await hub.kill();
  await vi.waitUntil(() => ada.status === "offline" && bob.status === "offline");
  const hers = await ada.openText("n");
  type(hers, 3, " (hers)");
  const removal = [bob.removeNode("n"), bob.undo(), bob.appendText("n", " three")];
  await vi.waitUntil(() => textOf(ada) === "one (hers) two");
  await hub.start();
  await Promise.all(removal);
  expect(await settled(ada, bob)).toBe("one (hers) two three");
  expect(hers.value).toBe("one (hers) two three");
});

test("typing into a note that is gone is reported once, with the words", async () => {
  const [ada, bob] = await pair("one");
  const refusals: unknown[] = [];
  ada.on("refused", ({ command, error }) => refusals.push([error.code, command.payload]));
  const hers = await ada.openText("n");
  await bob.removeNode("n");
  type(hers, 3, " two");
  await ada.flush();
  expect(refusals).toEqual([["NODE_NOT_FOUND", expect.objectContaining({ text: "one two" })]]);
});

test("a paste that is too large for the hub is reported once, and typing goes on", async () => {
  const [ada, bob] = await pair("one");
  const refusals: string[] = [];
  ada.on("refused", ({ error }) => refusals.push(error.code));
  const hers = await ada.openText("n");
  type(hers, 3, "x".repeat(300_000));
  await vi.waitUntil(() => refusals.length && hers.value === "one", 60_000);
  type(hers, 3, " two");
  expect([await settled(ada, bob), refusals]).toEqual(["one two", ["LIMIT_EXCEEDED"]]);
});

test("a bot's offsets count code points, and an editor may not cut one", async () => {
  const [ada, bob] = await pair("😀𠮷字");
  await ada.spliceText("n", 1, 2, "漢");
  await bob.replaceText("n", "😀𠮷字!", { base: "😀𠮷字" });
  expect(await settled(ada, bob)).toBe("😀漢字!");
  const hers = await ada.openText("n");
  expect(() => type(hers, 1, "x")).toThrow("in two");
  expect(() => type(hers, 9, "x")).toThrow("not a valid range");
  expect(() => type(hers, 0, "x".repeat(1_000_000))).toThrow("max_text_length");
  expect(await codeOf(ada.openText("missing"))).toBe("NODE_NOT_FOUND");
});

test("an anchor stays with its character on another client", async () => {
  const [ada, bob] = await pair("one two");
  const [hers, his] = [await ada.openText("n"), await bob.openText("n")];
  const anchor = hers.anchorAt(5);
  type(his, 0, "😀");
  expect([his.indexOf(anchor), his.indexOf("not an anchor")]).toEqual([7, null]);
});
