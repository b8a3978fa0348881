// Typing that was done offline must not merge into a number that nobody typed.

import { expect, test, vi } from "vitest";
import { type Client, newId } from "../src/index.ts";
import { Hub } from "./hub.ts";
import { Tab } from "./tab.ts";

const hub = new Hub();

type Keys = [from: number, to: number, insert: string][];

const textOf = (client: Client) => client.nodes.get("n")?.data.text;

/** Each change is a command of its own. */
async function type(client: Client, keys: Keys): Promise<void> {
  const series = newId();
  for (const [from, to, insert] of keys) {
    const text = await client.openText("n");
    text.edit([{ from, to, insert }], { series });
    text.close();
  }
}

/** With `typed`, the hub has a Yjs document of the text. */
async function offlineTab(text: string, typed = ""): Promise<[Tab, Client]> {
  const bob = await hub.join(newId(), { persist: false, undoScope: "session" });
  await bob.addNode({ id: "n", data: { text } });
  if (typed) await bob.appendText("n", typed);
  const tab = await new Tab(hub, bob.meta.slug).open();
  tab.goOffline();
  return [tab, bob];
}

async function mergedText(tab: Tab, bob: Client): Promise<unknown> {
  tab.goOnline();
  await vi.waitUntil(() => tab.client.status === "synced", { timeout: 60_000, interval: 5 });
  await bob.waitForVersion(tab.client.version);
  expect([textOf(tab.client), tab.refusals]).toEqual([textOf(bob), []]);
  return textOf(bob);
}

// biome-ignore format: a table
const CASES: [base: string, mine: Keys, theirs: Keys, expected: string][] = [
  ["x = 100", [[6, 7, "5"]], [[4, 5, "2"]], "x = 200 [105]"],
  ["x = 100", [[4, 7, "2"], [5, 5, "50"]], [[4, 7, "1"], [5, 5, "0"], [6, 6, "5"]], "x = 105 [250]"],
  ["x = 100", [[4, 7, "250"]], [[4, 7, "250"]], "x = 250"],
  ["x = 1.5", [[6, 7, "7"]], [[4, 4, "-"]], "x = -1.5 [1.7]"],
  ["x = 100;", [[6, 7, "5"]], [[4, 7, ""]], "x = 105;"],
  ["😀 10, 20, 30", [[4, 5, "1"], [12, 13, "3"]], [[11, 12, "4"], [7, 8, "5"], [0, 0, "7 "]], "7 😀 11, 50, 40 [33]"],
  ["1 and 2", [[0, 1, "3 or 4"]], [[6, 7, "5 or 6"]], "3 or 4 and 5 or 6"],
  ["x = 100", [[6, 7, "5"]], [[7, 7, " bar"]], "x = 105 bar"],
];

test.each(CASES)("%s with %j and %j gives %s", async (base, mine, theirs, expected) => {
  const [tab, bob] = await offlineTab(base);
  await type(tab.client, mine);
  await type(bob, theirs);
  await bob.flush();
  expect(await mergedText(tab, bob)).toBe(expected);
});

test("whatever is typed beside a number, it stays as its one author left it", async () => {
  // Yjs orders insertions at one position at random, so each round may cut the number differently.
  for (let round = 0; round < 12; round++) {
    const [tab, bob] = await offlineTab("a100b");
    const digit = 1 + (round % 3);
    const edits: Keys[] = [
      [[digit, digit + 1, "7"]],
      [
        [4, 4, " after "],
        [1, 1, " before "],
      ],
    ];
    const [mine = [], theirs = []] = round % 2 ? edits : edits.toReversed();
    await type(tab.client, mine);
    await type(bob, theirs);
    await bob.flush();
    const text = String(await mergedText(tab, bob));
    expect(text.match(/\d+/g), text).toEqual([["700", "170", "107"][digit - 1]]);
    expect(text.replace(/\d/g, "")).toBe("a before  after b");
  }
});

test.each(["offline", "online"])("it holds across a reload while %s", async (when) => {
  const [tab, bob] = await offlineTab("x = 100");
  await type(tab.client, [[6, 7, "5"]]);
  await type(bob, [[4, 5, "2"]]);
  await bob.flush();
  if (when === "online") await tab.client.close(0);
  if (when === "online") tab.goOnline();
  await tab.reload();
  expect(await mergedText(tab, bob)).toBe("x = 200 [105]");
});

test("it holds against a bot's write, and the editor shows the result", async () => {
  for (const write of [
    (bob: Client) => bob.replaceText("n", "x = 200"),
    (bob: Client) => bob.updateNode("n", { data: { text: "x = 200" } }),
  ]) {
    const [tab, bob] = await offlineTab("x = 1", "00");
    const editor = await tab.client.openText("n");
    editor.edit([{ from: 6, to: 7, insert: "5" }]);
    await write(bob);
    expect([await mergedText(tab, bob), editor.value]).toEqual(Array(2).fill("x = 200 [105]"));
  }
});

test("one undo takes back the typing and its correction", async () => {
  const [tab, bob] = await offlineTab("x = 100");
  await type(tab.client, [[6, 7, "5"]]);
  await type(bob, [[4, 5, "2"]]);
  await bob.flush();
  await mergedText(tab, bob);
  await tab.client.undo();
  expect(textOf(tab.client)).toBe("x = 200");
});

test("a second tab that sends the same typing does not correct it twice", async () => {
  const [tab, bob] = await offlineTab("x = 100");
  await type(tab.client, [[6, 7, "5"]]);
  const first = tab.client;
  await tab.open();
  await type(bob, [[4, 5, "2"]]);
  await bob.flush();
  tab.goOnline();
  await vi.waitUntil(() => first.status === "synced", { timeout: 60_000, interval: 5 });
  await tab.client.waitForVersion(first.version);
  expect(await mergedText(tab, bob)).toBe("x = 200 [105]");
});
