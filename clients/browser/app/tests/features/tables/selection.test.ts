import { Table, tableData } from "@canvas-hub/client";
import { expect, test } from "vitest";
import {
  cellAt,
  destinationOf,
  followCell,
  neighbourOf,
} from "../../../src/features/tables/selection.ts";

const numbered = (count: number) => Array.from({ length: count }, (_, at) => [`r${at}`, at]);

const table = Table.of(tableData(numbered(40), ["Name", "Value"]));

test.each([
  ["ArrowUp", false, "r19"],
  ["ArrowUp", true, "r0"],
  ["ArrowDown", true, "r39"],
  ["ArrowLeft", false, "r20"],
  ["PageUp", false, "r4"],
  ["PageDown", false, "r36"],
  ["End", false, "20"],
  ["End", true, "39"],
  ["Home", true, "r0"],
])("%s (far: %s) leads to %s", (key, isFar, text) => {
  const place = destinationOf(table, { row: 20, column: 0 }, key, isFar);
  const cell = place && cellAt(table, place);
  expect(table.cell(cell?.row ?? "", cell?.column ?? "").text).toBe(text);
});

test("Tab wraps, and ends at the table's ends", () => {
  expect(neighbourOf(table, { row: 0, column: 0 }, -1)).toEqual({ row: -1, column: 1 });
  expect(neighbourOf(table, { row: -1, column: 0 }, -1)).toBeNull();
  expect(neighbourOf(table, { row: 39, column: 1 }, 1)).toBeNull();
});

test("it stays on its row, or goes to the one that takes its place", () => {
  const of = (ids: string) => Table.of({ rows: [...ids].map((id) => ({ id })) });
  const cell = { row: "b", column: "value" };
  expect(followCell(cell, of("abc"), of("xyab"))).toEqual(cell);
  expect(followCell(cell, of("abc"), of("ac")).row).toBe("c");
  expect(followCell(cell, of("ab"), of("")).row).toBeNull();
});
