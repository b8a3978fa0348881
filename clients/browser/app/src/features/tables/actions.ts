// What a grid's menu and shortcuts do to its selection.

import { shortId } from "@canvas-hub/client";
import {
  ArrowDown,
  ArrowLeft,
  ArrowRight,
  ArrowUp,
  BetweenHorizontalEnd,
  BetweenHorizontalStart,
  BetweenVerticalEnd,
  BetweenVerticalStart,
  ClipboardPaste,
  Copy,
  Eraser,
  FileText,
  Heading,
  type LucideIcon,
  MessageSquarePlus,
  Pencil,
  Scissors,
  Trash2,
} from "lucide-react";
import type { Action } from "../../plugin-api/index.ts";
import {
  canComment,
  commenter,
  copiedText,
  copyText,
  pastedRows,
  showSource,
  sourceIn,
  sourceViewer,
  toastError,
} from "../../plugin-api/index.ts";
import type { GridController } from "./controller.ts";
import { movesOf, pasteValues, positionAt, removeColumns, valuesIn } from "./edits.ts";
import type { CellPosition } from "./selection.ts";
import { cellAt, columnsIn, rowsIn } from "./selection.ts";

export function insertRow(grid: GridController, gap: number, column = 0): void {
  const [{ table }, id] = [grid, shortId()];
  grid.apply(table.insertRows([{ id }], positionAt(table.rowIds, gap)));
  const row = grid.table.indexOf(id);
  if (row >= 0) grid.moveTo({ row, column });
}

export function insertColumn(grid: GridController, gap: number, row: number): void {
  const { table } = grid;
  const ids = table.columns.map(({ id }) => id);
  grid.apply(table.insertColumn({ id: shortId() }, positionAt(ids, gap)));
  grid.moveTo({ row, column: gap });
}

/** The selected rows or columns, into the gap before the one at `gap`. */
export function move(grid: GridController, axis: keyof CellPosition, gap: number): void {
  const { table, block } = grid;
  if (!block) return;
  const columns = table.columns.map(({ id }) => id);
  grid.apply(
    axis === "row"
      ? movesOf(table.rowIds, [block.top, block.bottom], gap).flatMap((to) => table.moveRow(...to))
      : movesOf(columns, [block.left, block.right], gap).flatMap((to) => table.moveColumn(...to)),
  );
  const { selection } = grid.state;
  if (selection) grid.select(selection.active, selection.end, selection.active);
}

export function copy({ table, block }: GridController): string {
  return block ? copiedText(valuesIn(table, block)) : "";
}

export function clear(grid: GridController): void {
  if (grid.block) grid.paste(pasteValues(grid.table, grid.block, [[""]]));
}

export function paste(grid: GridController, text: string): void {
  const { table, block } = grid;
  if (!block || !text) return;
  const pasted = pasteValues(table, block, pastedRows(text));
  const start = cellAt(table, { row: block.top, column: block.left });
  const before = grid.table;
  grid.paste(pasted);
  if (grid.table !== before) grid.select(start, pasted.end, start);
}

/** In the sections of the menu. Those that make no sense for the selection are left out. */
export function actionsFor(grid: GridController): Action[][] {
  const { editor, table, block, place } = grid;
  const active = grid.state.selection?.active;
  if (!block || !place || !active) return [];
  const { top, left, bottom, right } = block;
  const [rows, columns] = [rowsIn(table, block), columnsIn(table, block)];
  const these = (noun: string, { length }: string[]) => (length > 1 ? `${noun}s` : noun);
  const [row, column] = [these("row", rows), these("column", columns)];
  const source =
    active.row !== null &&
    sourceViewer() !== undefined &&
    (sourceIn(table.cell(active.row, active.column).source_ref) ??
      sourceIn(table.row(active.row)?.source_ref));
  const toClipboard = () => copyText(copy(grid));
  const fromClipboard = async () => paste(grid, await navigator.clipboard.readText());
  const noClipboard = toastError("The clipboard is not available here. Use the keyboard shortcut");

  const sections = [
    [
      source && viewing("Show source", FileText, "mod+i", () => showSource(editor, source)),
      active.row !== null &&
        canComment(editor) &&
        viewing("Comment on the row", MessageSquarePlus, "mod+alt+m", () =>
          commenter()?.start(editor, { node: grid.node, row: active.row }),
        ),
      editing("Edit cell", Pencil, "f2", () => grid.open("caret")),
      native(
        editing("Cut", Scissors, "mod+x", () => toClipboard().then(() => clear(grid), noClipboard)),
      ),
      native(viewing("Copy", Copy, "mod+c", () => toClipboard().catch(noClipboard))),
      native(editing("Paste", ClipboardPaste, "mod+v", () => fromClipboard().catch(noClipboard))),
      editing("Clear", Eraser, "delete", () => clear(grid)),
    ],
    [
      top >= 0 &&
        editing("Insert row above", BetweenHorizontalStart, "mod+shift+enter", () =>
          insertRow(grid, top, place.column),
        ),
      editing("Insert row below", BetweenHorizontalEnd, "mod+enter", () =>
        insertRow(grid, bottom + 1, place.column),
      ),
      top > 0 && editing(`Move ${row} up`, ArrowUp, "alt+↑", () => move(grid, "row", top - 1)),
      top >= 0 &&
        bottom < table.rowIds.length - 1 &&
        editing(`Move ${row} down`, ArrowDown, "alt+↓", () => move(grid, "row", bottom + 2)),
      rows.length > 0 &&
        editing(`Remove ${row}`, Trash2, "mod+delete", () => grid.apply(table.removeRows(rows))),
    ],
    [
      editing("Edit heading", Heading, "shift+f2", () =>
        grid.open("selected", undefined, { row: null, column: active.column }),
      ),
      editing("Insert column left", BetweenVerticalStart, "alt+shift+enter", () =>
        insertColumn(grid, left, place.row),
      ),
      editing("Insert column right", BetweenVerticalEnd, "alt+enter", () =>
        insertColumn(grid, right + 1, place.row),
      ),
      left > 0 &&
        editing(`Move ${column} left`, ArrowLeft, "alt+←", () => move(grid, "column", left - 1)),
      right < table.columns.length - 1 &&
        editing(`Move ${column} right`, ArrowRight, "alt+→", () => move(grid, "column", right + 2)),
      columns.length < table.columns.length &&
        editing(`Remove ${column}`, Trash2, "alt+delete", () =>
          grid.apply(removeColumns(table, columns)),
        ),
    ],
  ];
  return sections.map((section) => section.flatMap((action) => action || []));
}

function editing(title: string, icon: LucideIcon, keys: string, run: () => void): Action {
  return { title, icon, group: "Edit", keys: [keys], run };
}

function viewing(...parts: Parameters<typeof editing>): Action {
  return { ...editing(...parts), group: "View" };
}

function native(action: Action): Action {
  return { ...action, isNative: true };
}
