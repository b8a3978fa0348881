// What the mouse and the finger do in the grid of a selected table.

import type { HTMLAttributes, MouseEvent, PointerEvent } from "react";
import type { Point } from "../../plugin-api/index.ts";
import { openMenu, trackDrag } from "../../plugin-api/index.ts";
import { actionsFor, move } from "./actions.ts";
import type { ColumnLayout } from "./columns.ts";
import type { GridController } from "./controller.ts";
import { headerHeightOf, ROW_HEIGHT } from "./geometry.ts";
import type { Block, CellPosition } from "./selection.ts";
import { cellAt, GUTTER, HEADINGS } from "./selection.ts";

export function pointerHandlers(
  grid: GridController,
  layout: ColumnLayout[],
): HTMLAttributes<HTMLElement> {
  /** With fractions, and past the cells in sight if the pointer is outside the grid. */
  function placeUnder({ x, y }: Point): CellPosition {
    const element = grid.element as HTMLElement;
    const { left, top } = element.getBoundingClientRect();
    const { zoom } = grid.editor.camera.viewport;
    const across = (x - left) / zoom + element.scrollLeft;
    const down = (y - top) / zoom + element.scrollTop - headerHeightOf(grid.table);
    const column = layout.findLast((each) => each.left <= across);
    return {
      row: down / ROW_HEIGHT,
      column: column ? column.index + Math.min((across - column.left) / column.width, 1) : 0,
    };
  }

  function dragSelection(from: Point): void {
    const extend = (to: Point) => {
      const { row, column } = placeUnder(to);
      grid.extendTo({ row: Math.floor(row), column: Math.floor(column) });
    };
    trackDrag(from, extend, () => {});
  }

  function dragAlong(axis: keyof CellPosition, from: Point): void {
    const aim = (to: Point) => {
      const { table, place } = grid;
      const count = (axis === "row" ? table.rowIds : table.columns).length;
      const gap = Math.min(Math.max(Math.round(placeUnder(to)[axis]), 0), count);
      const target = place && cellAt(table, { ...place, [axis]: Math.floor(placeUnder(to)[axis]) });
      grid.store.setState({ drop: { axis, gap }, target });
    };
    trackDrag(from, aim, (isDone) => {
      const { drop } = grid.state;
      grid.store.setState({ drop: null });
      if (isDone && drop) move(grid, axis, drop.gap);
    });
  }

  function pick(place: CellPosition, extend: boolean): void {
    grid.close();
    const { table } = grid;
    if (place.column === GUTTER) {
      const from = extend ? (grid.place?.row ?? place.row) : place.row;
      const end = cellAt(table, { row: place.row, column: Infinity });
      grid.select(cellAt(table, { row: from, column: 0 }), end, null);
    } else {
      grid[extend ? "extendTo" : "moveTo"](place);
    }
    grid.focus();
  }

  return {
    onPointerDown(event: PointerEvent) {
      const place = placeAt(event);
      if (!place || event.button) return;
      const { block } = grid;
      const from = { x: event.clientX, y: event.clientY };
      const axis = place.column === GUTTER ? "row" : place.row === HEADINGS ? "column" : null;
      const isTouch = event.pointerType === "touch";
      // A finger scrolls, unless it starts on the number or the heading of what is selected.
      if (isTouch && !(event.target as Element).closest(".grip")) return;
      const isHeld = axis && block && isWithin(block, place, axis) && !event.shiftKey;
      if (!isHeld) pick(place, event.shiftKey);
      if (axis) dragAlong(axis, from);
      else dragSelection(from);
    },
    onClick(event) {
      const place = placeAt(event);
      const { pointerType } = event.nativeEvent as globalThis.PointerEvent;
      if (!place || event.shiftKey) return;
      const isAgain = grid.place?.row === place.row && grid.place.column === place.column;
      if (pointerType === "touch" && isAgain) grid.open("caret");
      else pick(place, false);
    },
    onDoubleClick(event) {
      const place = placeAt(event);
      if (place && place.column !== GUTTER)
        grid.open("selected", undefined, cellAt(grid.table, place));
    },
    onContextMenu(event) {
      if ((event.target as Element).closest("textarea")) return;
      event.preventDefault();
      event.stopPropagation();
      const [place, { block }] = [placeAt(event), grid];
      const isSelected =
        place && block && isWithin(block, place, "row") && isWithin(block, place, "column");
      if (place && !isSelected) pick(place, false);
      // From the keyboard it comes with no cell, and opens at the active one.
      const active = place ? null : grid.element?.querySelector(".active");
      showMenu(grid, active ?? { x: event.clientX, y: event.clientY });
    },
  };
}

export function showMenu(grid: GridController, at: Point | Element): void {
  grid.close();
  grid.focus();
  const box = at instanceof Element && at.getBoundingClientRect();
  openMenu(grid.editor, box ? { x: box.left, y: box.bottom } : (at as Point), () =>
    actionsFor(grid),
  );
}

function placeAt({ target }: MouseEvent): CellPosition | null {
  const place = (target as Element).closest<HTMLElement>("[data-place]")?.dataset.place;
  const [row, column] = place?.split(" ").map(Number) ?? [];
  return row === undefined || column === undefined ? null : { row, column };
}

function isWithin(
  { top, left, bottom, right }: Block,
  place: CellPosition,
  axis: keyof CellPosition,
): boolean {
  if (axis === "row") return place.row >= top && place.row <= bottom;
  return place.column === GUTTER || (place.column >= left && place.column <= right);
}
