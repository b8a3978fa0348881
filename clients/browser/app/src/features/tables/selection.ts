// A selection is held by ids, so that it stays on its cells while others change the table.

import type { Table } from "@canvas-hub/client";
import { MAX_ROWS_IN_VIEW, showsHeadings } from "./geometry.ts";

/** A `row` of null is the headings. */
export interface CellId {
  row: string | null;
  column: string;
}

/** By position. The headings are the row `HEADINGS`, and the row numbers the column `GUTTER`. */
export interface CellPosition {
  row: number;
  column: number;
}

/** Two opposite corners. `active` is the cell that is typed in, and Shift moves `end`. */
export interface CellSelection {
  active: CellId;
  end: CellId;
}

/** Its bounds are inclusive. */
export interface Block {
  top: number;
  left: number;
  bottom: number;
  right: number;
}

export const HEADINGS = -1;
export const GUTTER = -1;

/** Null if its row or its column is gone. */
export function cellPositionOf(table: Table, cell: CellId): CellPosition | null {
  const row = cell.row === null ? HEADINGS : table.indexOf(cell.row);
  const column = table.columns.findIndex(({ id }) => id === cell.column);
  return column < 0 || (row < 0 && cell.row !== null) ? null : { row, column };
}

export function firstRowOf(table: Table): number {
  return showsHeadings(table) ? HEADINGS : 0;
}

/** The nearest cell to a place, which may be outside the table. */
export function cellAt(table: Table, { row, column }: CellPosition): CellId {
  const { rowIds, columns } = table;
  return {
    row: rowIds[Math.min(Math.max(row, firstRowOf(table)), rowIds.length - 1)] ?? null,
    column: columns[Math.min(Math.max(column, 0), columns.length - 1)]?.id ?? "",
  };
}

export function blockOf(table: Table, { active, end }: CellSelection): Block | null {
  const [one, other] = [cellPositionOf(table, active), cellPositionOf(table, end)];
  if (!one || !other) return null;
  return {
    top: Math.min(one.row, other.row),
    left: Math.min(one.column, other.column),
    bottom: Math.max(one.row, other.row),
    right: Math.max(one.column, other.column),
  };
}

export function rowsIn({ rowIds }: Table, { top, bottom }: Block): string[] {
  return rowIds.slice(Math.max(top, 0), bottom + 1);
}

export function columnsIn({ columns }: Table, { left, right }: Block): string[] {
  return columns.slice(left, right + 1).map(({ id }) => id);
}

/** The cell after a change, or if it is gone the one that has taken its place. */
export function followCell(cell: CellId, before: Table, after: Table): CellId {
  const old = cellPositionOf(before, cell) ?? { row: 0, column: 0 };
  const row = cell.row === null ? -1 : after.indexOf(cell.row);
  const column = after.columns.findIndex(({ id }) => id === cell.column);
  return cellAt(after, { row: row < 0 ? old.row : row, column: column < 0 ? old.column : column });
}

/** Where a key leads, perhaps past the table's end. With `isFar`, Ctrl or ⌘ is held. */
export function destinationOf(
  table: Table,
  { row, column }: CellPosition,
  key: string,
  isFar: boolean,
): CellPosition | undefined {
  const step = isFar ? Infinity : 1;
  switch (key) {
    case "ArrowUp":
      return { row: isFar ? Math.min(row, 0) : row - 1, column };
    case "ArrowDown":
      return { row: row + step, column };
    case "ArrowLeft":
      return { row, column: column - step };
    case "ArrowRight":
      return { row, column: column + step };
    case "PageUp":
      return { row: Math.max(row - MAX_ROWS_IN_VIEW, Math.min(row, 0)), column };
    case "PageDown":
      return { row: row + MAX_ROWS_IN_VIEW, column };
    case "Home":
      return { row: isFar ? 0 : row, column: 0 };
    case "End":
      return { row: isFar ? table.rowIds.length - 1 : row, column: table.columns.length - 1 };
  }
}

/** The next or the previous cell in reading order; null past either end. */
export function neighbourOf(table: Table, from: CellPosition, step: number): CellPosition | null {
  const width = table.columns.length;
  const count = from.row * width + from.column + step;
  const row = Math.floor(count / width);
  const isInside = row >= Math.min(firstRowOf(table), from.row) && row < table.rowIds.length;
  return isInside ? { row, column: count - row * width } : null;
}
