// What a user does to a table, as data edits.

import {
  type CellValue,
  type DataEdit,
  type Position,
  type SingleCommand,
  shortId,
  type Table,
} from "@canvas-hub/client";
import { parseExactNumber, textOf } from "../../plugin-api/index.ts";
import type { Block, CellId } from "./selection.ts";
import { columnsIn, HEADINGS, rowsIn } from "./selection.ts";

export interface Paste {
  newColumns: string[];
  newRows: { id: string; cells?: Record<string, CellValue> }[];
  /** The cells of the rows that are there. */
  changed: (CellId & { value: CellValue })[];
  /** The corner where it ends. */
  end: CellId;
}

const MAX_EDITS_IN_COMMAND = 10_000;
const MAX_PARTS = 200;

export function commandsFor(id: string, edits: DataEdit[]): SingleCommand[] {
  return Array.from({ length: Math.ceil(edits.length / MAX_EDITS_IN_COMMAND) }, (_, part) => ({
    name: "edit_data",
    payload: {
      id,
      edits: edits.slice(part * MAX_EDITS_IN_COMMAND, (part + 1) * MAX_EDITS_IN_COMMAND),
    },
  }));
}

/** A list or a map that a program has put in a cell counts as its text. */
export function valueAt(table: Table, { row, column }: CellId): CellValue {
  if (row === null) return table.columns.find(({ id }) => id === column)?.heading ?? "";
  const { value, text } = table.cell(row, column);
  return typeof value === "number" || typeof value === "boolean" ? value : text;
}

export function valuesIn(table: Table, block: Block): CellValue[][] {
  const columns = columnsIn(table, block);
  const rows = [...(block.top === HEADINGS ? [null] : []), ...rowsIn(table, block)];
  return rows.map((row) => columns.map((column) => valueAt(table, { row, column })));
}

/** Text that is put in place of a number or a boolean is one too, if it spells one. */
export function valueFor(given: CellValue, old: CellValue): CellValue {
  if (typeof given !== "string") return given;
  const text = given.trim();
  if (typeof old === "boolean" && /^(true|false)$/.test(text)) return text === "true";
  if (typeof old !== "number") return given;
  // 1.50 is 1.5, but to some 1.500 is fifteen hundred.
  const hasSpareZeros = /^-?\d+\.(\d{1,2}|\d{4,})$/.test(text);
  return parseExactNumber(hasSpareZeros ? text.replace(/\.?0+$/, "") : text) ?? given;
}

export function setValues(table: Table, cells: (CellId & { value: CellValue })[]): DataEdit[] {
  const inRows = cells.flatMap(({ row, ...rest }) => (row === null ? [] : { row, ...rest }));
  return [
    ...cells.flatMap(({ row, column, value }) =>
      row === null ? table.setHeading(column, textOf(value)) : [],
    ),
    ...(inRows.length ? table.setCells(inRows) : []),
  ];
}

/**
 * Puts `values` at the block's top left corner, and adds the rows and columns that they need.
 * A single value fills the block.
 */
export function pasteValues(table: Table, block: Block, given: CellValue[][]): Paste {
  const only = given.length === 1 && given[0]?.length === 1 ? given[0][0] : undefined;
  const values = only === undefined ? given : valuesIn(table, block).map((row) => row.fill(only));
  const width = values.reduce((most, { length }) => Math.max(most, length), 0);
  const columns = Array.from(
    { length: width },
    (_, at) => table.columns[block.left + at]?.id ?? shortId(),
  );
  const rows = values.map((_, at) =>
    block.top + at === HEADINGS ? null : (table.rowIds[block.top + at] ?? shortId()),
  );
  const oldRows = table.rowIds.length - block.top;
  const changed = values.slice(0, oldRows).flatMap((cells, down) =>
    cells.flatMap((value, across) => {
      const cell = { row: rows[down] as string | null, column: columns[across] as string };
      const old = valueAt(table, cell);
      return textOf(value) === textOf(old) ? [] : { ...cell, value: valueFor(value, old) };
    }),
  );
  const newRows = values.slice(oldRows).map((cells, down) => ({
    id: rows[oldRows + down] as string,
    cells: Object.fromEntries(cells.map((value, across) => [columns[across], value])),
  }));
  const newColumns = columns.slice(table.columns.length - block.left);
  return {
    newColumns,
    newRows,
    changed,
    end: { row: rows.at(-1) ?? null, column: columns.at(-1) ?? "" },
  };
}

/** All of a paste, for one command. */
export function editsOf(table: Table, { newColumns, newRows, changed }: Paste): DataEdit[] {
  return [
    ...newColumns.flatMap((id) => table.insertColumn({ id })),
    ...setValues(table, changed),
    ...(newRows.length ? table.insertRows(newRows) : []),
  ];
}

/**
 * A paste in parts, of which the first adds the rows and columns. The hub refuses a part that has a
 * cell in a removed row or column, so each is one cell unless there are very many.
 */
export function partsOf({ newColumns, newRows, changed, end }: Paste): Paste[] {
  const added = newRows.flatMap(({ id: row, cells = {} }) =>
    Object.entries(cells).map(([column, value]) => ({ row, column, value })),
  );
  const cells = [...changed, ...added.filter(({ value }) => value !== "")];
  const size = Math.max(Math.ceil(cells.length / MAX_PARTS), 1);
  return [
    { newColumns, newRows: newRows.map(({ id }) => ({ id })), changed: [], end },
    ...Array.from({ length: Math.ceil(cells.length / size) }, (_, at) => ({
      newColumns: [],
      newRows: [],
      changed: cells.slice(at * size, (at + 1) * size),
      end,
    })),
  ];
}

/** If it leaves one column, it is refused should someone else have removed that one. */
export function removeColumns(table: Table, ids: string[]): DataEdit[] {
  const kept = table.columns.filter(({ id }) => !ids.includes(id));
  const guards = kept.map(
    ({ id }): DataEdit => ({ op: "test", path: ["layout", id, "id"], value: id }),
  );
  return [...ids.flatMap((id) => table.removeColumn(id)), ...(kept.length === 1 ? guards : [])];
}

/** The gap before `ids[gap]`, by both of its neighbours. */
export function positionAt(ids: readonly string[], gap: number): Position {
  return { after: ids[gap - 1], before: ids[gap] };
}

/** The steps that move `ids[first]` to `ids[last]` into the gap before `ids[gap]`. */
export function movesOf(
  ids: readonly string[],
  [first, last]: [number, number],
  gap: number,
): [id: string, position: Position][] {
  if (first < 0 || gap < 0 || gap > ids.length || (gap >= first && gap <= last + 1)) return [];
  const moved = ids.slice(first, last + 1);
  return moved.map((id, at) => [id, { after: moved[at - 1] ?? ids[gap - 1], before: ids[gap] }]);
}
