// A row is a `key` and a `value`. One from a document also has `cells`, which say the same by column.

import type { CanvasNode, JsonObject } from "@canvas-hub/client";
import { sourceIn } from "../../documents/sources.ts";
import { textOf } from "../../ui/words.ts";
import { numberSpelledBy } from "../../workflows/values.ts";

export interface Cell {
  text: string;
  /** Its own `source_ref`. */
  cited?: unknown;
}

export const MAX_SHOWN_COLUMNS = 40;

const JOINT = " | ";
// The hub quotes only the beginning of a text that is much longer than this.
const LONG_QUOTE = 1500;
// In characters: what a column is given, however short or long its text.
const SHARE = { least: 4, most: 28 };

export function headingsOf({ data }: Pick<CanvasNode, "data">): string[] {
  return Array.isArray(data.columns) ? data.columns.map(textOf) : [];
}

function storedCells({ cells }: JsonObject): JsonObject[] {
  if (!Array.isArray(cells)) return [];
  return cells.map((cell) => (cell instanceof Object ? cell : { text: cell }));
}

/** Where they disagree, `key` and `value` win: a program that knows only those has changed them. */
export function cellsOf(row: JsonObject): Cell[] {
  const stored = storedCells(row);
  if (!stored.length) return [{ text: textOf(row.key) }, { text: textOf(row.value) }];
  const [first, ...others] = stored.map(({ text }) => textOf(text));
  const value = row.value === undefined ? others.join(JOINT) : textOf(row.value);
  const parts = others.length === 1 ? [value] : value.split(JOINT);
  const texts = [
    row.key === undefined ? first : textOf(row.key),
    ...(parts.length === others.length ? parts : others),
  ];
  return stored.map((cell, col) => ({ text: texts[col] ?? "", cited: cell.source_ref }));
}

/** The row keeps its other fields, such as its sources, and a number stays a number. */
export function withCell(row: JsonObject, col: number, text: string): JsonObject {
  const stored = storedCells(row);
  if (!stored.length && col < 2) {
    const field = col ? "value" : "key";
    const number = typeof row[field] === "number" ? numberSpelledBy(text) : undefined;
    return { ...row, [field]: number ?? text };
  }
  const shown = cellsOf(row);
  const cells = Array.from({ length: Math.max(shown.length, col + 1) }, (_, at) => ({
    ...stored[at],
    text: at === col ? text : (shown[at]?.text ?? ""),
  }));
  const [key, ...others] = cells.map((cell) => cell.text);
  return { ...row, key, value: others.join(JOINT), cells };
}

export function blankRow(columns: number): JsonObject {
  const row = { key: "", value: "" };
  return columns > 2 ? withCell(row, columns - 1, "") : row;
}

export function columnCountOf(headings: string[], rows: JsonObject[]): number {
  const most = rows.reduce((count, row) => Math.max(count, storedCells(row).length || 2), 0);
  return Math.min(Math.max(most, headings.length) || 2, MAX_SHOWN_COLUMNS);
}

/** `tracks` share the width by how much each column has to say, and `kinds` are their classes. */
export function layoutOf(headings: string[], rows: JsonObject[], count: number) {
  if (count === 2) return { tracks: undefined, kinds: ["key", "value"] };
  const lines = rows.map(cellsOf);
  const columns = Array.from({ length: count }, (_, col) =>
    lines.map((cells) => cells[col]?.text ?? "").filter(Boolean),
  );
  const shares = columns.map((texts, col) => {
    // A heading has two lines of small letters.
    const longest = Math.max((headings[col]?.length ?? 0) / 2, ...texts.map((each) => each.length));
    return Math.min(Math.max(longest + 1, SHARE.least), SHARE.most);
  });
  const isOfWords = (texts: string[]) =>
    2 * texts.filter((text) => /\p{L}{2}/u.test(text) && !/^\W*\d/.test(text)).length >
    texts.length;
  return {
    tracks: shares.map((share) => `minmax(0, ${share}fr)`).join(" "),
    kinds: columns.map((texts, col) => (!col ? "key" : isOfWords(texts) ? "words" : "value")),
  };
}

/** What the document says, if the cell no longer says so. The hub checks only the quote. */
export function originalOf(row: JsonObject, col: number, { text, cited }: Cell): string | null {
  const isOfRow = cited == null && col === 1 && !storedCells(row).length;
  const quote = sourceIn(isOfRow ? row.source_ref : cited)?.quote;
  if (!quote) return null;
  const [said, shown] = [plain(quote), plain(text)];
  const isCut = quote.length > LONG_QUOTE && shown.startsWith(said);
  return said === shown || isCut || (isOfRow && standsIn(said, shown)) ? null : quote;
}

function plain(text: string): string {
  return text.normalize("NFKC").replace(/\s+/g, " ").trim().toLowerCase();
}

/** A row may quote the sentence around its value. But 1 does not stand in 1.5, 21 or -1. */
function standsIn(sentence: string, value: string): boolean {
  const parts = value ? sentence.split(value) : [];
  const isNumber = /\d/.test(value);
  return parts
    .slice(1)
    .some(
      (after, at) =>
        !isNumber || !(/(\d[.,]?|(^|\s)[-−])$/.test(parts[at] ?? "") || /^[.,]?\d/.test(after)),
    );
}
