import { expect, test } from "vitest";
import "../../support/features.ts";
import { PendingLayout } from "../../../src/features/workflows/growth.ts";
import { keysFor, renameKey } from "../../../src/features/workflows/keys.ts";
import { node, readOnlyEditor } from "../../support/canvas.ts";

const flow = node("flow", { node_type: "workflow:flow" });
const step = (id: string, key: string, params = {}) =>
  node(id, { node_type: "workflow:step", parent: "flow", data: { key, component: "LLM", params } });

test("a pasted step whose key is taken gets a new one, and pasted references follow it", () => {
  const editor = readOnlyEditor([flow, step("old", "llm")]);
  const pasted = [step("a", "llm"), step("b", "reader", { content: "Say {llm@content}" })];
  const layout = new PendingLayout(
    editor,
    pasted.map((payload) => ({ name: "add_node", payload })),
  );
  expect(keysFor(editor, layout)).toMatchObject([
    { name: "update_node", payload: { id: "a", data: { key: "llm_2" } } },
    { name: "edit_data", payload: { id: "b", edits: [{ value: "Say {llm_2@content}" }] } },
  ]);
});

test.each([
  ["two words", "letters"],
  ["reader", "another step"],
])("the key %j is refused", (key, reason) => {
  const steps = [step("a", "llm"), step("b", "reader")] as const;
  expect(() => renameKey(readOnlyEditor([flow, ...steps]), steps[0], key)).toThrow(reason);
});
