import type { CanvasNode, DataEdit } from "@canvas-hub/client";
import { expect, test } from "vitest";
import { hasWords } from "../../../src/shell/unsaved/content.ts";
import "../../support/features.ts";
import { typedIn, wordsOf } from "../../../src/shell/unsaved/content.ts";
import { data, TABLE_EDITS } from "../../support/tableEdits.ts";

const words = (...given: Parameters<typeof typedIn>) => wordsOf(typedIn(...given)?.texts ?? {});

test.each(TABLE_EDITS)("a table's edit %# is offered back as typed", (edits, _, text) => {
  expect(words({ name: "edit_data", payload: { id: "t", edits } })).toBe(text);
});

test("only what a person wrote is offered back", () => {
  const merge: DataEdit = {
    op: "merge",
    path: ["params", "content"],
    base: ["a"],
    value: ["a", "b"],
  };
  expect(words({ name: "edit_data", payload: { id: "s", edits: [merge] } })).toBe("b");
  expect(words({ name: "update_node", payload: { id: "n", data: { color: "1" } } })).toBe("");
  expect(words({ name: "move_node", payload: { id: "n", x: 1, y: 2 } })).toBe("");
  const note = { id: "n", label: "Plan", data: { text: "# Plan\nGo" } };
  expect(words({ name: "add_node", payload: note })).toBe("# Plan\nGo");
  expect(words({ name: "add_node", payload: { id: "t", node_type: "table", data } })).toBe(
    "Name\tValue\tUnit\nFlow\t12\tl/s\nHead\t30\tm",
  );
});

test("a field is untyped only in the node type that says so", () => {
  const update = { name: "update_node", payload: { id: "n", data: { position: "a0" } } } as const;
  const canvasWith = (node_type: string) => new Map([["n", { node_type } as CanvasNode]]);
  expect(words(update, canvasWith("jupyter:cell"))).toBe("");
  expect(words(update, canvasWith("card"))).toBe("a0");
});

test.each([
  ["Start ben", true],
  ["ben Start", false],
  ["Start be", false],
])("a note of “Start ada ben” has the words of %j: %s", (text, isThere) => {
  const note = { data: { text: "Start ada ben" } } as unknown as CanvasNode;
  expect(hasWords(note, { "data/text": text })).toBe(isThere);
});
