import { expect, test } from "vitest";
import { mergesBetween } from "../../../src/features/workflows/merges.ts";

test("a change names only what differs, and JSON's choices do not merge as text", () => {
  const base = { llm: "small", prompt: "Be brief", old: 1, list: ["a"], same: { a: 1 } };
  const value = { llm: "large", prompt: "Be very brief", list: ["a", "b"], same: { a: 1 } };
  expect(mergesBetween(["params"], base, value)).toEqual([
    { op: "merge", path: ["params", "llm"], base: "small", value: "large", text: false },
    { op: "merge", path: ["params", "prompt"], base: "Be brief", value: value.prompt, text: true },
    { op: "remove", path: ["params", "old"] },
    { op: "merge", path: ["params", "list"], base: ["a"], value: ["a", "b"], text: false },
  ]);
});

test("a renamed key is merged in its map, unless its value has changed", () => {
  const [base, value] = [
    { a: 1, b: 2 },
    { c: 1, b: 2 },
  ];
  expect(mergesBetween(["m"], base, value, false)).toEqual([
    { op: "test", path: ["m", "a"], value: 1 },
    { op: "merge", path: ["m"], base, value, text: false },
  ]);
});
