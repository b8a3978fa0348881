// How columns are named, sized and aligned.

import { type CanvasNode, Table } from "@canvas-hub/client";

export interface ColumnLayout {
  id: string;
  index: number;
  left: number;
  width: number;
  /** The class of its cells. */
  kind: "key" | "words" | "value";
}

// At each end of the table.
const SAMPLED_ROWS = 30;
const PADDING = 18;
// In characters: what a column is given, however short or long its text.
const LENGTH = { least: 3, most: 32 };
// A column shrinks to this many characters. Columns that do not fit even then scroll.
const SHRUNK = { key: 9, words: 7, value: 11 };

export function labelOf({ columns }: Table, index: number): string {
  const usual = columns.length > 2 ? undefined : ["Name", "Value"][index];
  return columns[index]?.heading || (usual ?? `Column ${index + 1}`);
}

/** Of the row numbers, with room for their marks if rows cite a page. */
export function gutterWidthOf(table: Table): number {
  const hasMarks = sampleOf(table).some((row) => table.row(row)?.source_ref != null);
  return (hasMarks ? 26 : 16) + 7 * Math.max(String(table.rowIds.length).length, 2);
}

function sampleOf({ rowIds }: Table): string[] {
  return [...new Set([...rowIds.slice(0, SAMPLED_ROWS), ...rowIds.slice(-SAMPLED_ROWS)])];
}

/** The columns share `width` by how much each has to say. */
export function layoutOf(table: Table, width: number): ColumnLayout[] {
  const { columns } = table;
  const sample = sampleOf(table);
  const sizes = columns.map(({ id, heading }, index) => {
    const texts = sample.map((row) => table.cell(row, id).text).filter(Boolean);
    const lengths = texts.length ? texts.map(({ length }) => length) : [SHRUNK.words];
    // A row's section stands over its first cell, in smaller letters.
    const sections = index
      ? []
      : sample.map((row) => 0.7 * String(table.row(row)?.section ?? "").length);
    const length = Math.max(headingLengthOf(heading), LENGTH.least, ...lengths, ...sections);
    const kind = !index ? "key" : columns.length > 2 && isOfWords(texts) ? "words" : "value";
    const [least, most] = [widthOf(length, SHRUNK[kind]), widthOf(length, LENGTH.most)];
    return { id, index, kind, least, most } as const;
  });
  let left = gutterWidthOf(table);
  const room = width - left;
  const total = (bound: "least" | "most") => sizes.reduce((sum, each) => sum + each[bound], 0);
  const [least, most] = [total("least"), total("most")];
  const fitted = (size: { least: number; most: number }) => {
    if (room >= most) return (size.most * room) / most;
    if (room >= least)
      return size.least + ((size.most - size.least) * (room - least)) / (most - least);
    return columns.length <= 2 && room > 0 ? (size.least * room) / least : size.most;
  };
  return sizes.map((size) => {
    const column = { id: size.id, index: size.index, kind: size.kind, left, width: fitted(size) };
    left += column.width;
    return column;
  });
}

/** A short text may be all digits and capitals, which are wider than the letters of a long one. */
function widthOf(length: number, limit: number): number {
  const shown = Math.min(length, limit);
  return PADDING + 6.5 * shown + 2.7 * Math.min(shown, 10);
}

/** A heading has two lines of small letters, and breaks between words. */
function headingLengthOf(heading: string): number {
  const words = heading.slice(0, 2 * LENGTH.most).split(" ");
  const lengthOf = (word: string) => (word === word.toUpperCase() ? 1.15 : 0.85) * word.length;
  return Math.max(heading.length / 2, ...words.map(lengthOf));
}

function isOfWords(texts: string[]): boolean {
  const words = texts.filter((text) => /\p{L}/u.test(text) && !/^\W*\d/.test(text));
  return 2 * words.length > texts.length;
}

/** Such as "Head, Value", for the path of a cell. */
export function nameCell(
  { data }: CanvasNode,
  [list, row = "", field]: string[],
): string | undefined {
  const table = Table.of(data);
  const column = table.columns.findIndex(({ id }) => id === (field === "cell1" ? "value" : field));
  if (list !== "rows" || column < 0 || table.indexOf(row) < 0) return undefined;
  const name = column > 0 && table.cell(row, table.columns[0]?.id ?? "").text.slice(0, 40);
  return `${name || `Row ${table.indexOf(row) + 1}`}, ${labelOf(table, column).slice(0, 40)}`;
}
