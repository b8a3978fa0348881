import * as fc from "fast-check";
import { expect, test } from "vitest";
import { changesBetween, mergeApart, movedIndex } from "../src/text/changes.ts";
import { originsOf } from "../src/workflows/form/identity.ts";
import { mergesBetween } from "../src/workflows/merges.ts";

test("the changes between two texts turn one into the other", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "b", "ab ", " ", "\n", "🐟", "🐋", "海") });
  const property = fc.property(text, text, (before, after) => {
    const changed = changesBetween(before, after).reduceRight(
      (all, { from, to, insert }) => all.slice(0, from) + insert + all.slice(to),
      before,
    );
    expect(changed).toBe(after);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test.each([
  ["one| two", "zero one| two"],
  ["one| two", "one| two three"],
  ["one two|", "one two| three"],
  ["one tw| three", "zero one tw| three four"],
  ["one tw|o three", "one |three"],
])("the caret of %j keeps its place in %j", (before, after) => {
  const changes = changesBetween(before.replace("|", ""), after.replace("|", ""));
  expect(movedIndex(changes, before.indexOf("|"))).toBe(after.indexOf("|"));
});

test.each([
  ["b", "b mine", "b theirs", "b mine theirs"],
  ["b c d", "b c mine d", "a b c d e", "a b c mine d e"],
  ["a b c d", "a c d", "a b c d e", "a c d e"],
  ["limit = 100", "limit = 200", "limit = 105", undefined],
  ["limit = ", "limit = 1", "limit = 2", undefined],
  ["a b c", "a x c", "a y c", undefined],
  ["a b c d", "a d", "a b new c d", undefined],
])("from %j, %j and %j make %j in a box", (base, mine, theirs, merged) => {
  expect(mergeApart(base, mine, theirs)).toBe(merged);
});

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
