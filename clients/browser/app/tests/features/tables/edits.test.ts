import type { CellValue } from "@canvas-hub/client";
import { Table, tableData } from "@canvas-hub/client";
import { expect, test } from "vitest";
import {
  commandsFor,
  movesOf,
  partsOf,
  pasteValues,
  valueFor,
} from "../../../src/features/tables/edits.ts";

test.each<[string, CellValue, CellValue]>([
  ["15", 12, 15],
  [" -1.50 ", 12, -1.5],
  ["100.0", 12, 100],
  ["1.500", 12, "1.500"],
  ["007", 12, "007"],
  ["12345678901234567890", 12, "12345678901234567890"],
  ["", 12, ""],
  ["15", "12", "15"],
  ["false", true, false],
])("%j in place of %j is %j", (typed, old, value) => {
  expect(valueFor(typed, old)).toBe(value);
});

test("moved rows keep their order, and a move to where they are is none", () => {
  expect(movesOf([..."abcd"], [0, 1], 3)).toEqual([
    ["a", { after: "c", before: "d" }],
    ["b", { after: "a", before: "d" }],
  ]);
  for (const gap of [-1, 1, 2, 3, 5]) expect(movesOf([..."abcd"], [1, 2], gap)).toEqual([]);
});

test("more edits than a command takes are split, and none make none", () => {
  const edits = Array.from({ length: 10_001 }, (_, at) => ({
    op: "remove" as const,
    path: [at],
  }));
  expect(commandsFor("t", edits)[1]?.payload).toEqual({ id: "t", edits: edits.slice(-1) });
  expect(commandsFor("t", [])).toEqual([]);
});

test("a large paste has a bounded number of parts, which hold every cell once", () => {
  const table = Table.of(tableData([["a", 1]]));
  const values = Array.from({ length: 1001 }, (_, at) => [`r${at}`, `v${at}`]);
  const parts = partsOf(pasteValues(table, { top: 0, left: 0, bottom: 0, right: 0 }, values));
  expect(parts.length).toBeLessThanOrEqual(201);
  expect(parts.flatMap(({ changed }) => changed.map(({ value }) => value))).toEqual(values.flat());
});
