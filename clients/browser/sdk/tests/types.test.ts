// `expectTypeOf` and `@ts-expect-error` are checked by `tsc`, which `npm run lint` runs.

import { readFileSync } from "node:fs";
import { expect, expectTypeOf, test } from "vitest";
import { operationTypes } from "../generate/operations.ts";
import { wireTypes } from "../generate/wire.ts";
import type { CanvasNode, HubEvent, SourceRef, WorkflowInfo } from "../src/index.ts";
import { codeOf, Hub } from "./hub.ts";

const hub = new Hub();
const source = (name: string) => readFileSync(new URL(`../src/${name}`, import.meta.url), "utf8");

test("the generated types are current", async () => {
  expect(source("wire.ts"), "run scripts/schema").toBe(await wireTypes());
  expect(source("operation-types.ts"), "run scripts/schema").toBe(await operationTypes(hub.url));
});

test("the input and output of the hub's own operations are typed", async () => {
  const client = await hub.join();
  await client.call("canvas.add_node", { id: "n", label: "Pump" });
  const { node } = await client.call("canvas.get_node", { id: "n" });
  expectTypeOf(node).toEqualTypeOf<CanvasNode>();
  expect(node.label).toBe("Pump");
  expectTypeOf((await client.call("workflows.list")).workflows).toEqualTypeOf<WorkflowInfo[]>();
  for await (const { events } of client.subscribe("canvas.watch")) {
    expectTypeOf(events).toEqualTypeOf<HubEvent[]>();
    break;
  }
  const source_ref: SourceRef = { slug: "missing", page: 1 };
  expect((await client.call("documents.verify", { source_ref })).verified).toBe(false);
  const operations = ["canvas.get_node"] as const;
  expect((await client.call("operations.describe", { operations })).operations).toHaveLength(1);

  const refused = [
    // @ts-expect-error: the id is missing.
    client.call("canvas.get_node"),
    // @ts-expect-error: the id is missing.
    client.call("canvas.get_node", {}),
    // @ts-expect-error: the id is not text.
    client.call("canvas.get_node", { id: 1 }),
    // @ts-expect-error: there is no such field.
    client.call("canvas.get_node", { id: "n", colour: "red" }),
  ];
  expect(await Promise.all(refused.map(codeOf))).toEqual(Array(4).fill("VALIDATION_ERROR"));
});

test("other names, untyped inputs and a type argument are accepted", async () => {
  const client = await hub.join();
  await client.serve("echo", { say: { type: "query", run: ({ text }) => ({ text }) } });
  const said = await client.call("echo.say", { text: "hi" });
  expectTypeOf(said).toBeUnknown();
  const annotated: { text: string } = await client.call("echo.say", { text: "hi" });
  expect([said, annotated]).toEqual([{ text: "hi" }, { text: "hi" }]);

  const [name, input]: [string, unknown] = ["canvas.get_state", {}];
  expectTypeOf(await client.call(name, input)).toBeUnknown();
  expectTypeOf((await client.call("canvas.get_state", input)).version).toBeNumber();
  const fields: Record<string, unknown> = { id: "n" };
  expectTypeOf((await client.call("canvas.add_node", fields)).version).toBeNumber();
  const chosen = await client.call<{ version: number }>("canvas.get_state", input);
  expectTypeOf(chosen).toEqualTypeOf<{ version: number }>();
  // biome-ignore lint/suspicious/noExplicitAny: programs do write this.
  expectTypeOf(await client.call<any>("canvas.get_state", input)).toBeAny();
});
