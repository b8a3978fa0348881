// Which part of a grid is in sight, and scrolling to a cell.

import type { Table } from "@canvas-hub/client";
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "react";
import { useStore } from "zustand";
import { gutterWidthOf, layoutOf } from "./columns.ts";
import type { GridController } from "./controller.ts";
import { clampScroll, headerHeightOf, ROW_HEIGHT } from "./geometry.ts";
import { cellPositionOf, HEADINGS } from "./selection.ts";

const BORDERS = 2;

export function useViewport(grid: GridController, table: Table, isStatic: boolean) {
  const { scene } = grid.editor;
  const box = scene.boxes.get(grid.node);
  const [width, setWidth] = useState((box?.width ?? 0) - BORDERS);
  // The scene remembers how far down it was, while the table is off the screen.
  const [scroll, setScroll] = useState({ top: box?.scrollTop ?? 0, left: 0 });
  const layout = useMemo(() => layoutOf(table, width), [table, width]);
  const target = useStore(grid.store, (state) => state.target);
  const last = useRef({ table, target, top: scroll.top, isMounted: false });

  function onScroll(): void {
    const { scrollTop: top, scrollLeft: left } = grid.element as HTMLElement;
    last.current.top = top;
    setScroll((old) => (old.top === top && old.left === left ? old : { top, left }));
    scene.scrolled(grid.node, top);
  }

  useEffect(() => {
    const { element } = grid;
    if (!element || isStatic) return;
    const observer = new ResizeObserver(() => setWidth(element.clientWidth));
    observer.observe(element);
    // A press on a scroll bar is no drag of the node.
    const stop = new AbortController();
    for (const type of ["pointerdown", "mousedown"]) {
      const keep = (event: Event) => event.target === element && event.stopPropagation();
      element.addEventListener(type, keep, { signal: stop.signal });
    }
    return () => {
      observer.disconnect();
      stop.abort();
    };
  }, [grid, isStatic]);

  useLayoutEffect(() => {
    const { element } = grid;
    const before = { ...last.current };
    Object.assign(last.current, { table, target, isMounted: true });
    if (!element || isStatic) return;
    // Rows that come or go above those in sight do not push these away.
    const first = Math.floor(before.top / ROW_HEIGHT);
    const now = before.top ? table.indexOf(before.table.rowIds[first] ?? "") : -1;
    const shift =
      now < 0 ? 0 : table.rowIds.length === before.table.rowIds.length ? 0 : now - first;
    if (shift || (before.top && !before.isMounted))
      element.scrollTop = before.top + shift * ROW_HEIGHT;

    const typedIn = table !== before.table && grid.state.editing?.draft.cell;
    const cell = target !== before.target ? target : typedIn;
    const place = cell && cellPositionOf(table, cell);
    const column = place && layout[place.column];
    if (place && column) {
      const room = element.clientHeight - headerHeightOf(table);
      if (place.row !== HEADINGS)
        element.scrollTop = nearest(element.scrollTop, room, place.row * ROW_HEIGHT, ROW_HEIGHT);
      const gutter = gutterWidthOf(table);
      element.scrollLeft = nearest(
        element.scrollLeft,
        element.clientWidth - gutter,
        column.left - gutter,
        column.width,
      );
    }
    if (shift || column) onScroll();
  });

  const top = isStatic ? clampScroll(table, scroll.top) : scroll.top;
  return { layout, width, top, left: scroll.left, onScroll };
}

/** The scroll position nearest to `position` that has a span within `room`. */
function nearest(position: number, room: number, start: number, length: number): number {
  return Math.min(Math.max(position, start + length - room), start);
}
