// Text that is pasted on the canvas, as a new table.

import { type CellValue, type JsonObject, Table, tableData } from "@canvas-hub/client";
import { pastedRows, textOf } from "../../plugin-api/index.ts";

const COLUMN_WIDTH = 120;
const WIDTH = { least: 260, most: 880 };

/**
 * Undefined unless it is a block of cells. Only the clipboard's `html` tells a single column from
 * lines of text, or an empty first column from indented code.
 */
export function tableFrom(
  text: string,
  html = "",
): { data: JsonObject; width: number } | undefined {
  const rows = pastedRows(text);
  const [first = [], ...others] = rows;
  const isBlock =
    rows.every(({ length }) => length === first.length) &&
    (/<table[\s>]/i.test(html)
      ? rows.length * first.length > 1
      : first.length > 1 && rows.some(([key]) => textOf(key) !== ""));
  if (!isBlock) return undefined;
  return {
    data: areHeadings(first, others) ? tableData(others, first.map(textOf)) : tableData(rows),
    width: Math.min(Math.max(first.length * COLUMN_WIDTH, WIDTH.least), WIDTH.most),
  };
}

/** Words, above a column of numbers. One number is too little to tell by in names and values. */
function areHeadings(first: CellValue[], others: CellValue[][]): boolean {
  const isNumber = (value: CellValue) => /^\P{L}{0,3}\d/u.test(textOf(value));
  const isAboveNumbers = (heading: CellValue, column: number) => {
    const filled = others.map((cells) => textOf(cells[column])).filter(Boolean);
    return heading && filled.length > (first.length > 2 ? 0 : 1) && filled.every(isNumber);
  };
  return !first.some(isNumber) && first.some(isAboveNumbers);
}

/** As a spreadsheet pastes it. */
export function tableText(data: JsonObject): string {
  const table = Table.of(data);
  const rows = table.rowIds.map((row) => table.columns.map(({ id }) => table.cell(row, id).text));
  const headings = table.hasHeadings ? [table.columns.map(({ heading }) => heading)] : [];
  return [...headings, ...rows].map((cells) => cells.join("\t")).join("\n");
}
