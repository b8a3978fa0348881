// The stock provider and Yjs itself, against the hub's other implementation of Yjs.

import { expect, onTestFinished, test, vi } from "vitest";
import { WebsocketProvider } from "y-websocket";
import * as Y from "yjs";
import { type Client, newId } from "../src/index.ts";
import { Hub, TOKEN } from "./hub.ts";

const hub = new Hub();

const until = (condition: () => unknown) =>
  vi.waitUntil(condition, { timeout: 60_000, interval: 5 });

async function canvasWithNode(): Promise<Client> {
  const canvas = await hub.join(newId(), { persist: false });
  await canvas.addNode({ id: "n" });
  return canvas;
}

async function open({ meta }: Client): Promise<WebsocketProvider> {
  const url = `${hub.url.replace("http", "ws")}/yjs`;
  const options = { params: { token: TOKEN }, disableBc: true, maxBackoffTime: 100 };
  const provider = new WebsocketProvider(url, `${meta.slug}/n/body`, new Y.Doc(), options);
  onTestFinished(() => provider.destroy());
  await until(() => provider.synced);
  return provider;
}

function contentOf({ doc }: WebsocketProvider) {
  const xml = (node: Y.XmlFragment | Y.XmlText | Y.XmlHook): unknown =>
    node instanceof Y.XmlElement
      ? [node.nodeName, node.getAttributes(), node.toArray().map(xml)]
      : (node as Y.XmlText).toDelta();
  return {
    text: doc.getText("text").toDelta(),
    cut: doc.getText("cut").toString(),
    xml: doc.getXmlFragment("xml").toArray().map(xml),
    map: doc.getMap("map").toJSON(),
    list: doc.getArray("list").toJSON(),
  };
}

/** With one that joins now. */
async function converge(canvas: Client, ...editors: WebsocketProvider[]) {
  const joiner = await open(canvas);
  await vi.waitFor(
    () => expect(editors.map(contentOf)).toEqual(editors.map(() => contentOf(joiner))),
    { timeout: 60_000, interval: 10 },
  );
  joiner.destroy();
  return contentOf(joiner);
}

function editAtRandom(doc: Y.Doc, below: (limit: number) => number): void {
  const pick = <Item>(...items: Item[]) => items[below(items.length)] as Item;
  const value = () =>
    pick<unknown>(
      1.5,
      -7,
      2 ** 40,
      0.1,
      "é😀",
      null,
      true,
      { a: [1, { b: "c" }] },
      Uint8Array.of(1),
    );
  const nested = () => pick<unknown>(new Y.Map([["k", value()]]), new Y.Text("inner"), value());
  const [xml, list] = [doc.getXmlFragment("xml"), doc.getArray("list")];
  const block = xml.get(below(xml.length)) as Y.XmlElement | undefined;
  const text = pick(doc.getText("text"), block?.firstChild as Y.XmlText) ?? doc.getText("text");
  // Yjs itself goes astray if formatting cuts an emoji in two, so only `cut` has any position.
  const units = text
    .toDelta()
    .flatMap(({ insert }: { insert: unknown }) => (typeof insert === "string" ? [...insert] : "."));
  const first = below(units.length + 1);
  const at = units.slice(0, first).join("").length;
  const count = units.slice(first, first + 1 + below(3)).join("").length;
  const cut = doc.getText("cut");
  pick(
    () => text.insert(at, pick("ab", "😀", "中", "x😀y")),
    () => text.insert(at, pick("cd", "🙂🙂")),
    () => text.delete(at, count),
    () => cut.insert(below(cut.length + 1), "😀🙂"),
    () => cut.length && cut.delete(below(cut.length), 1),
    () => text.format(at, count, { bold: pick(true, null) }),
    () => text.insertEmbed(at, { image: "a.png" }),
    () => doc.getMap("map").set(pick("a", "b", "c"), nested()),
    () => doc.getMap("map").delete(pick("a", "b")),
    () => list.insert(below(list.length + 1), [nested()]),
    () => list.length && list.delete(below(list.length)),
    () => block?.setAttribute("level", pick("1", "2")),
    () => block && !below(3) && xml.delete(below(xml.length)),
    () => {
      const paragraph = new Y.XmlElement("paragraph");
      paragraph.insert(0, [new Y.XmlText("New")]);
      xml.insert(below(xml.length + 1), [paragraph]);
    },
  )();
}

function seeded(seed: number): (limit: number) => number {
  let state = seed * 7919 + 1;
  return (limit) => {
    state = (state * 48271) % 2147483647;
    return limit ? state % limit : 0;
  };
}

const SEEDS = Array.from({ length: Number(process.env.YJS_SEEDS ?? 5) }, (_, seed) => seed);

test.each(SEEDS)("editors and a joiner agree after edits and reversals (seed %i)", async (seed) => {
  const [canvas, below] = [await canvasWithNode(), seeded(seed)];
  const editors = [await open(canvas), await open(canvas), await open(canvas)];
  async function edit() {
    for (let count = 0; count < 60; count++) {
      const editor = editors[below(3)] as WebsocketProvider;
      editAtRandom(editor.doc, below);
      if (!below(15)) editor.disconnect();
      if (!below(5)) await new Promise((resolve) => setTimeout(resolve, 1));
    }
    for (const each of editors) each.connect();
    return converge(canvas, ...editors);
  }
  const then = await edit();
  await canvas.call("canvas.checkpoint", { name: "then" });
  await edit();
  await canvas.call("history.restore", { checkpoint: "then" });
  const restored = await converge(canvas, ...editors);
  expect({ ...restored, cut: "" }).toEqual({ ...then, cut: "" });
  await canvas.call("canvas.undo");
  await edit();
  await canvas.history.redact("n");
  await edit();
});

test("two providers lose nothing when the hub is killed, and see each other again", async () => {
  const canvas = await canvasWithNode();
  const [ada, ben] = [await open(canvas), await open(canvas)];
  let typed = 0;
  const typing = setInterval(() => {
    ada.doc.getText("text").insert(0, "a");
    ben.doc.getText("text").insert(0, "b");
    typed++;
  }, 2);
  await until(() => typed > 50);
  await hub.kill();
  await hub.start();
  const atRestart = typed;
  await until(() => typed > atRestart + 50);
  clearInterval(typing);
  const [{ insert }] = (await converge(canvas, ada, ben)).text;
  expect([...insert].sort().join("")).toBe("a".repeat(typed) + "b".repeat(typed));
  ada.awareness.setLocalStateField("name", "Ada");
  await until(() => ben.awareness.getStates().get(ada.doc.clientID)?.name === "Ada");
});
