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
  const isFromTable = /<table[\s>]/i.test(html);
  // In plain text, an empty line is only a gap, and a line may stop at its last filled cell.
  const rows = pastedRows(text).filter(
    (cells) => isFromTable || cells.length > 1 || cells[0] !== "",
  );
  const [first = [], ...others] = rows;
  const width = rows.reduce((most, { length }) => Math.max(most, length), 0);
  const isBlock = isFromTable
    ? rows.length * width > 1 && rows.every(({ length }) => length === width)
    : first.length > 1 &&
      2 * rows.filter(({ length }) => length > 1).length > rows.length &&
      rows.some(([key]) => textOf(key) !== "");
  if (!isBlock) return undefined;
  return {
    data: areHeadings(first, others) ? tableData(others, first.map(textOf)) : tableData(rows),
    width: Math.min(Math.max(width * COLUMN_WIDTH, WIDTH.least), WIDTH.most),
  };
}

/** Words or years, above a column of numbers. One number is too little to tell by in names and values. */
function areHeadings(first: CellValue[], others: CellValue[][]): boolean {
  const isNumber = (value: CellValue) => /^\P{L}{0,3}\d/u.test(textOf(value));
  const isAboveNumbers = (heading: CellValue, column: number) => {
    const filled = others.map((cells) => textOf(cells[column])).filter(Boolean);
    return heading && filled.length > (first.length > 2 ? 0 : 1) && filled.every(isNumber);
  };
  const isYear = (value: CellValue) => /^(19|20)\d\d$/.test(textOf(value));
  const numbers = first.filter(isNumber);
  const areYears = numbers.length > 1 && numbers.every(isYear) && !others.flat().some(isYear);
  return (!numbers.length || areYears) && first.some(isAboveNumbers);
}

/** As a spreadsheet pastes it. */
export function tableText(data: JsonObject): string {
  const table = Table.of(data);
  const rows = table.rowIds.map((row) => table.columns.map(({ id }) => table.cell(row, id).text));
  const headings = table.hasHeadings ? [table.columns.map(({ heading }) => heading)] : [];
  return [...headings, ...rows].map((cells) => cells.join("\t")).join("\n");
}
