// How columns are named, sized and aligned.

import type { Table } from "@canvas-hub/client";

export interface ColumnLayout {
  id: string;
  index: number;
  left: number;
  width: number;
  /** The class of its cells. */
  kind: "key" | "words" | "value";
}

const SAMPLED_ROWS = 50;
const CHARACTER_WIDTH = 8;
const PADDING = 18;
// In characters: what a column is given, however short or long its text.
const LENGTH = { least: 5, most: 28 };
// Columns that would have to shrink below this share of their width scroll instead.
const MIN_SCALE = 0.65;

export function labelOf({ columns }: Table, index: number): string {
  const usual = columns.length > 2 ? undefined : ["Name", "Value"][index];
  return columns[index]?.heading || (usual ?? `Column ${index + 1}`);
}

/** Of the row numbers. */
export function gutterWidthOf({ rowIds }: Table): number {
  return 16 + 7 * Math.max(String(rowIds.length).length, 2);
}

/** The columns share `width` by how much each has to say. */
export function layoutOf(table: Table, width: number): ColumnLayout[] {
  const sample = table.rowIds.slice(0, SAMPLED_ROWS);
  const wishes = table.columns.map(({ id, heading }, index) => {
    const texts = sample.map((row) => table.cell(row, id).text).filter(Boolean);
    const longest = Math.max(headingLengthOf(heading), ...texts.map(({ length }) => length));
    const length = Math.min(Math.max(longest, LENGTH.least), LENGTH.most);
    const kind = !index ? "key" : table.columns.length > 2 && isOfWords(texts) ? "words" : "value";
    return { id, index, kind, width: length * CHARACTER_WIDTH + PADDING } as const;
  });
  let left = gutterWidthOf(table);
  const fitting = (width - left) / wishes.reduce((sum, each) => sum + each.width, 0);
  const scale = fitting >= MIN_SCALE || (wishes.length <= 2 && fitting > 0) ? fitting : 1;
  return wishes.map((wish) => {
    const column = { ...wish, left, width: wish.width * scale };
    left += column.width;
    return column;
  });
}

/** A heading has two lines of small letters, and breaks between words. */
function headingLengthOf(heading: string): number {
  const words = heading.slice(0, 2 * LENGTH.most).split(" ");
  return Math.max(heading.length / 2, ...words.map(({ length }) => length));
}

function isOfWords(texts: string[]): boolean {
  const words = texts.filter((text) => /\p{L}{2}/u.test(text) && !/^\W*\d/.test(text));
  return 2 * words.length > texts.length;
}
