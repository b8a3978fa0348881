import { expect, test } from "vitest";
import { originsOf } from "../../../../src/features/workflows/form/identity.ts";

test.each([
  ["one is removed", ["a", "b", "c"], ["b", "c"], [1, 2]],
  ["one is inserted", ["a", "b"], ["x", "a", "b"], [undefined, 0, 1]],
  ["two are swapped", ["a", "b"], ["b", "a"], [1, 0]],
  ["one of three blanks is typed in", ["", "", ""], ["", "x", ""], [0, 1, 2]],
  ["one is rewritten", ["a", "b", "c"], ["a", "x", "c"], [0, 1, 2]],
  ["one is edited as another goes", ["Hello", "Good day"], ["Good day, all"], [1]],
  ["one goes as another comes", ["a", "b"], ["b", "x"], [1, undefined]],
])("items are known again when %s", (_, before, after, origins) => {
  expect(originsOf(before, after)).toEqual(origins);
});
