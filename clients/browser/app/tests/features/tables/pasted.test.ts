import type { CellValue } from "@canvas-hub/client";
import { Table } from "@canvas-hub/client";
import { expect, test } from "vitest";
import { valuesIn } from "../../../src/features/tables/edits.ts";
import { tableFrom } from "../../../src/features/tables/pasted.ts";
import { parseTsv } from "../../../src/shell/tsv.ts";

function contentOf(table: Table): CellValue[][] {
  const [bottom, right] = [table.rowIds.length - 1, table.columns.length - 1];
  return valuesIn(table, { top: table.hasHeadings ? -1 : 0, left: 0, bottom, right });
}

test.each([
  ["Flow\t12\nHead\t30", false],
  ["Maker\tus\nFlow\t12", false],
  ["Name\tValue\nFlow\t12\nHead\t30", true],
  ["Part\tMin\tMax\nPump\t1\t2", true],
  ["a\tb\tc\nd\te\tf", false],
])("%j becomes a table", (text, hasHeadings) => {
  const table = Table.of(tableFrom(text)?.data ?? {});
  expect([contentOf(table), table.hasHeadings]).toEqual([parseTsv(text), hasHeadings]);
});

test.each(["a\nb", "\tindented\n\tcode", "ragged\tlines\nof text"])("%j does not", (text) => {
  expect(tableFrom(text)).toBeUndefined();
});

test("one column is a table if it comes from one", () => {
  expect(Table.of(tableFrom("a\nb", "<table><tr>")?.data ?? {}).rowIds).toHaveLength(2);
});

test.each([
  ["a short row", "Part\tQty\tNote\nPump\t2\nValve\t3\tok\n", "Part,Qty,Note;Pump,2,;Valve,3,ok"],
  ["empty lines", "Part\tQty\nPump\t2\n\nValve\t3\n\n", "Part,Qty;Pump,2;Valve,3"],
  ["years as headings", "Item\t2023\t2024\nA\t1\t2\n", "Item,2023,2024;A,1,2"],
  ["stray quotes", 'Size\tQty\n"big\t2\n5"\t3\n', 'Size,Qty;"big,2;5",3'],
])("cells with %s become a table with headings", (_, text, content) => {
  const table = Table.of(tableFrom(text)?.data ?? {});
  expect([contentOf(table).join(";"), table.hasHeadings]).toEqual([content, true]);
});

test("a first row of years is data if the other rows have years too", () => {
  expect(Table.of(tableFrom("Ada\t1990\t2020\nBen\t1985\t2019")?.data ?? {}).hasHeadings).toBe(
    false,
  );
});
