// Cells on the clipboard, as spreadsheets read and write them.

import type { CellValue } from "@canvas-hub/client";
import { tsvFormatRows } from "d3-dsv";
import { textOf } from "./ui/format.ts";

// Spreadsheets leave a cell such as `"5" pipe` unquoted, which d3-dsv would read as `5`.
const FIELD = /(?:"([^"]*(?:""[^"]*)*)"|([^\t\n]*))(\t|\n|$)/y;

/** What was last copied here, so that a number that is pasted back is still a number. */
let copied: { text: string; rows: CellValue[][] } | undefined;

/** With an apostrophe before any text that a spreadsheet would take for a formula. */
export function formatTsv(rows: CellValue[][]): string {
  const guarded = (value: CellValue) =>
    typeof value === "string" && looksLikeFormula(value) ? `'${value}` : textOf(value);
  return tsvFormatRows(rows.map((cells) => cells.map(guarded)));
}

/** It takes off the apostrophes that `formatTsv` puts on. */
export function parseTsv(given: string): string[][] {
  const text = normalized(given).replace(/\n$/, "");
  const rows: string[][] = [[]];
  FIELD.lastIndex = 0;
  for (;;) {
    const [, quoted, bare = "", separator] = FIELD.exec(text) as RegExpExecArray;
    const cell = quoted?.replaceAll('""', '"') ?? bare;
    rows.at(-1)?.push(cell.startsWith("'") && looksLikeFormula(cell) ? cell.slice(1) : cell);
    if (!separator) return rows;
    if (separator === "\n") rows.push([]);
  }
}

export function copiedText(rows: CellValue[][]): string {
  // A last line that is empty needs its end, or it would not count.
  const text = formatTsv(rows).replace(/(^|\n)$/, "$1\n");
  copied = { text: normalized(text), rows };
  return text;
}

export function pastedRows(text: string): CellValue[][] {
  if (copied?.text === normalized(text)) return copied.rows;
  const rows = parseTsv(text);
  if (!rows.some((cells) => cells.some((cell) => cell.includes("\t") && cell.includes("\n"))))
    return rows;
  // A cell that spans both columns and rows is more likely two stray quotes, if the rest fits.
  const lines = normalized(text)
    .replace(/\n$/, "")
    .split("\n")
    .map((line) => line.split("\t"));
  return lines.every(({ length }) => length === lines[0]?.length) ? lines : rows;
}

function normalized(text: string): string {
  return text.replace(/\r\n?/g, "\n").toWellFormed();
}

function looksLikeFormula(text: string): boolean {
  return /^'*\s*[=+\-@]/.test(text) && !/^[+-]?[\d.,\s]*%?$/.test(text);
}
