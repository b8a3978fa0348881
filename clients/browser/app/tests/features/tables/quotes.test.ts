import { Table } from "@canvas-hub/client";
import { expect, test } from "vitest";
import { originalsOf } from "../../../src/features/tables/quotes.ts";

test.each([
  ["1.5 bar", null],
  ["1", "runs at 1.5 bar"],
])("a cited value of %j differs from %j", (value, original) => {
  const source_ref = { slug: "d", page: 1, quote: "runs at 1.5 bar" };
  const table = Table.of({ rows: [{ id: "r", key: "Pressure", value, source_ref }] });
  expect(originalsOf(table, "r")).toEqual([null, original]);
});
