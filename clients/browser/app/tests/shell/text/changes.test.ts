import * as fc from "fast-check";
import { expect, test } from "vitest";
import { changesBetween, mergeApart, movedIndex } from "../../../src/shell/text/changes.ts";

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
