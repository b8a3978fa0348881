// Seeded histories against a real hub: the TypeScript rules must foresee what the Python ones do.

import * as fc from "fast-check";
import { expect, test } from "vitest";
import type { Client, Command } from "../src/index.ts";
import { Hub } from "./hub.ts";

const hub = new Hub();

const id = fc.constantFrom("a", "b", "__proto__", "\uffff", "😀");
const coordinate = fc.oneof(
  fc.integer({ min: -500, max: 2500 }),
  fc.integer({ min: 1, max: 9999 }).map((n) => n / 7),
);
const length = fc.integer({ min: 1, max: 2500 });
const data = fc.dictionary(
  fc.constantFrom("k", "__proto__"),
  fc.constantFrom(null, 1, "x", [null], { k: null }, { j: 2 }),
);

function command(name: string, required: Record<string, fc.Arbitrary<unknown>>, optional = {}) {
  const fields: typeof required = { ...required, ...optional };
  const payload = fc.record(fields, { requiredKeys: Object.keys(required) });
  return fc.record({ name: fc.constant(name), payload }) as fc.Arbitrary<Command>;
}

const field = fc.constantFrom("k", "__proto__", "constructor");
const text = fc.constantFrom("", "x", "😀", "😁漢");
const step = fc.constantFrom<string | number>("x", "y", "__proto__", 0, 1);
const path = fc.tuple(field, fc.array(step, { maxLength: 2 })).map(([key, rest]) => [key, ...rest]);
const value = fc.constantFrom<unknown>(
  null,
  1,
  "x",
  [],
  { id: "x" },
  { id: "y", k: "x" },
  { k: "é" },
);
const edit = (op: string, fields = {}) => fc.record({ op: fc.constant(op), path, ...fields });
const edits = fc.array(
  fc.oneof(
    ...["set", "add", "discard", "default"].map((op) => edit(op, { value })),
    edit("insert", { value, path: fc.constant(["constructor"]), before: step }),
    edit("move", { after: step }),
    edit("remove"),
    edit("increment", { by: coordinate }),
    edit("identify", { by: fc.constant("k") }),
  ),
  { maxLength: 2 },
);
const place = { x: coordinate, y: coordinate };
const single = fc.oneof(
  {
    weight: 4,
    arbitrary: command("add_node", { id }, { ...place, width: length, parent: id, data }),
  },
  command("move_node", { id, ...place }),
  command("resize_node", { id, width: length, height: length }),
  command("update_node", { id }, { label: fc.constantFrom("", "é"), data }),
  { weight: 2, arbitrary: command("reparent_node", { id, parent: fc.option(id) }, place) },
  command("remove_node", { id }, { recursive: fc.boolean() }),
  { weight: 2, arbitrary: command("add_edge", { id, source: id, target: id }, { data }) },
  command("update_edge", { id }, { data, edge_type: fc.constant("anchored") }),
  command("remove_edge", { id }),
  { weight: 5, arbitrary: command("edit_data", { id, edits }) },
  command("edit_edge_data", { id, edits }),
  command("splice_text", { id, field, text }, { start: fc.nat(2), end: fc.nat(3) }),
  command("replace_text", { id, field, text }),
);
const history = fc.array(
  fc.oneof(
    { weight: 6, arbitrary: single },
    command("batch", { commands: fc.array(single, { maxLength: 3 }) }),
  ),
  { minLength: 10, maxLength: 40 },
);

function contentOf(client: Client) {
  const sorted = (items: ReadonlyMap<string, unknown>) =>
    [...items].sort(([a], [b]) => (a < b ? -1 : 1));
  return JSON.stringify([sorted(client.nodes), sorted(client.edges)]);
}

test.each(["json", "msgpack"] as const)(
  "what shows at once is what the hub then confirms, in %s",
  async (codec) => {
    const property = fc.asyncProperty(history, async (commands) => {
      const client = await hub.join(undefined, { codec });
      const writes = commands.map((each) => client.execute(each));
      const foreseen = contentOf(client);
      await Promise.allSettled(writes);
      expect(contentOf(client)).toBe(foreseen);
      expect(contentOf(await hub.join(client.meta.slug, { codec }))).toBe(foreseen);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  },
);

test("writers that race end with the hub's state", async () => {
  const property = fc.asyncProperty(history, history, async (one, other) => {
    const histories = [one, other];
    const first = await hub.join();
    const clients = [first, await hub.join(first.meta.slug)];
    await Promise.allSettled(
      clients.flatMap((client, n) => histories[n]?.map((each) => client.execute(each))),
    );
    const fresh = await hub.join(first.meta.slug);
    for (const client of clients) {
      await client.waitForVersion(fresh.version);
      expect(contentOf(client)).toBe(contentOf(fresh));
    }
  });
  await fc.assert(property, { seed: 2, numRuns: 30 });
});
