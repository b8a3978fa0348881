import "fake-indexeddb/auto";
import { openDB } from "idb";
import { expect, test, vi } from "vitest";
import { newId } from "../src/index.ts";
import { YjsDocuments } from "../src/yjs.ts";
import { Hub } from "./hub.ts";

const hub = new Hub();
// It puts "Kept" in the text named "t".
const UPDATE = Uint8Array.of(1, 1, 7, 0, 4, 1, 1, 116, 4, 75, 101, 112, 116, 0);

test("a Yjs edit that waits in format 1 of the browser's store is sent", async () => {
  const client = await hub.join(newId());
  await client.addNode({ id: "n" });
  const { slug, created_at } = client.meta;
  const url = `${hub.url.replace("http", "ws")}/ws/${slug}`;
  const name = `canvas-hub-yjs-1:["${url}",${created_at},"admin","n","body"]`;
  const database = await openDB(name, 1, {
    upgrade(made) {
      made.createObjectStore("updates", { autoIncrement: true }).add(UPDATE);
      made.createObjectStore("custom");
    },
  });
  database.close();
  const entries: Record<string, unknown> = Object.create({
    getItem: (key: string) => entries[key] ?? null,
    setItem: (key: string, value: string) => Object.assign(entries, { [key]: value }),
  });
  entries[name] = "unsent";
  vi.stubGlobal("localStorage", entries);
  vi.stubGlobal("document", new EventTarget());

  client.use(YjsDocuments);
  await vi.waitUntil(() => entries[name] !== "unsent", { timeout: 60_000 });
  expect((await client.call("yjs.get_text", { node: "n", field: "body" })).text).toBe("Kept");
});
