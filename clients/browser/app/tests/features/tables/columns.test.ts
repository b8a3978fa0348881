import { Table, tableData } from "@canvas-hub/client";
import { expect, test } from "vitest";
import { gutterWidthOf, layoutOf } from "../../../src/features/tables/columns.ts";

test("a few columns fill the width, and many stay readable", () => {
  const widthsOf = (count: number) => {
    const table = Table.of(tableData([Array(count).fill("12.5")]));
    return [gutterWidthOf(table), ...layoutOf(table, 400).map(({ width }) => width)];
  };
  expect(widthsOf(3).reduce((sum, each) => sum + each)).toBeCloseTo(400);
  expect(Math.min(...widthsOf(60).slice(1))).toBeGreaterThan(50);
});

test("a column of units is aligned as words", () => {
  const table = Table.of(
    tableData([
      ["Flow", 12, "l/s"],
      ["Head", 30, "m"],
    ]),
  );
  expect(layoutOf(table, 400).map(({ kind }) => kind)).toEqual(["key", "value", "words"]);
});
