// Rows have one height, so an edge finds its row and a scroll position its rows without measuring.

import { type CanvasNode, Table } from "@canvas-hub/client";

// As in table.css.
const TITLE_HEIGHT = 41;
export const ROW_HEIGHT = 32;

/** A longer table scrolls. */
export const MAX_ROWS_IN_VIEW = 16;

/** Without it, a table with no rows would have no cell to start from. */
export function showsHeadings(table: Table): boolean {
  return table.hasHeadings || !table.rowIds.length;
}

export function headerHeightOf(table: Table): number {
  return showsHeadings(table) ? ROW_HEIGHT : 0;
}

export function bodyHeightOf(table: Table): number {
  return ROW_HEIGHT * Math.min(table.rowIds.length, MAX_ROWS_IN_VIEW);
}

export function heightOf({ data }: CanvasNode): number {
  const table = Table.of(data);
  return TITLE_HEIGHT + headerHeightOf(table) + bodyHeightOf(table) + 1;
}

/** The table may have become shorter since it was scrolled. */
export function clampScroll(table: Table, scrollTop: number): number {
  return Math.max(Math.min(scrollTop, table.rowIds.length * ROW_HEIGHT - bodyHeightOf(table)), 0);
}

/** An edge to a row that is out of sight ends at the top or the bottom of the rows. */
export function anchorOf({ data }: CanvasNode, handle: string, scrollTop = 0): number | undefined {
  const table = Table.of(data);
  const row = table.rowAt(handle);
  if (row === undefined) return undefined;
  const middle = ROW_HEIGHT * (table.indexOf(row) + 0.5) - clampScroll(table, scrollTop);
  const inSight = Math.min(Math.max(middle, 0), bodyHeightOf(table) - 6);
  return TITLE_HEIGHT + headerHeightOf(table) + inSight;
}
