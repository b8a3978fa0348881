// What lies on a page while a table is corrected: its box, its boundaries and the cells they give.

import type { BBox, DocumentPage } from "@canvas-hub/client";
import { type KeyboardEvent, type PointerEvent, useEffect, useRef, useState } from "react";
import { trackDrag } from "../../../plugin-api/index.ts";
import { unionOf } from "./matches.ts";
import { cornerAt, placeOn } from "./sheet.ts";
import { added, draftIn, moved, type Side, type TableDraft, withSide } from "./tableDraft.ts";
import type { Correcting } from "./useCorrecting.ts";

const SIDES = ["Left", "Top", "Right", "Bottom"];
const STEPS: Record<string, number> = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 };
const LARGE_STEP = 10;
const TAP_PIXELS = 10;

interface Props {
  page: DocumentPage;
  correcting: Correcting;
}

export function TableHandles({ page, correcting }: Props) {
  const { draft, change } = correcting;
  const [drawn, setDrawn] = useState<BBox | null>(null);

  /** Once there is a box, a finger scrolls again. */
  function draw(event: PointerEvent<HTMLElement>) {
    if (event.button !== 0 || (draft && event.pointerType === "touch")) return;
    const sheet = event.currentTarget;
    const start = cornerAt(page, sheet, event.nativeEvent);
    let box = start;
    trackDrag(
      event.nativeEvent,
      (to) => {
        box = unionOf([start, cornerAt(page, sheet, to)]);
        setDrawn(box);
      },
      (isDone) => {
        setDrawn(null);
        const corrected = draft?.page === page.page ? draft.corrected : undefined;
        if (isDone) change({ ...draftIn(page.page, box), corrected });
      },
    );
  }

  return (
    <div className={`overlay table-handles ${draft ? "" : "drawing"}`} onPointerDown={draw}>
      {draft?.page === page.page && !drawn && <Handles {...{ page, correcting, draft }} />}
      {drawn && <div className="drawn" style={placeOn(page, drawn)} />}
    </div>
  );
}

function Handles({ page, correcting, draft }: Props & { draft: TableDraft }) {
  const { table, columns, selected, isStale, change } = correcting;
  const box = useRef<HTMLDivElement>(null);
  const pressedAt = useRef<number | null>(null);
  const [left, top, right, bottom] = draft.bbox;
  const sheet = () => box.current?.parentElement as Element;

  // A new boundary is where the next keys are meant to go.
  const count = columns?.length;
  useEffect(() => {
    if (count) box.current?.parentElement?.querySelector<HTMLElement>(".selected")?.focus();
  }, [count]);

  /** Not on a click, which a browser withholds from a tap that follows a quick swipe. */
  function add(event: PointerEvent) {
    if (!columns || pressedAt.current === null) return;
    const distance = Math.abs(event.clientX - pressedAt.current);
    pressedAt.current = null;
    if (distance > TAP_PIXELS) return;
    const [x] = cornerAt(page, sheet(), event.nativeEvent);
    const more = added(draft, columns, x);
    if (more !== columns) change({ ...draft, columns: more }, more.indexOf(x));
  }

  /** It moves along the axis 0 or 1 of the page. */
  const sliding = (axis: 0 | 1, value: number, moveTo: (to: number) => void) => ({
    role: "slider",
    tabIndex: 0,
    "aria-orientation": axis ? ("vertical" as const) : ("horizontal" as const),
    "aria-valuenow": value,
    "aria-valuemin": 0,
    "aria-valuemax": axis ? page.height : page.width,
    "aria-valuetext": `${Math.round(value)} points from the ${axis ? "top" : "left"}`,
    onPointerDown(event: PointerEvent) {
      if (event.button !== 0) return;
      event.stopPropagation();
      const offset = value - cornerAt(page, sheet(), event.nativeEvent)[axis];
      trackDrag(
        event.nativeEvent,
        (to) => moveTo(cornerAt(page, sheet(), to)[axis] + offset),
        (isDone) => isDone || change(draft, selected),
      );
    },
    onKeyDown(event: KeyboardEvent) {
      const step = STEPS[event.key];
      if (!step) return;
      event.preventDefault();
      moveTo(value + step * (event.shiftKey ? LARGE_STEP : 1));
    },
  });

  function boundary(x: number, at: number, all: number[]) {
    const moveTo = (to: number) => change({ ...draft, columns: moved(draft, all, at, to) }, at);
    const slider = sliding(0, x, moveTo);
    function onKeyDown(event: KeyboardEvent) {
      if (event.key !== "Delete" && event.key !== "Backspace") return slider.onKeyDown(event);
      event.preventDefault();
      // The next boundary takes over this element. After the last, it goes.
      if (at === all.length - 1) (event.currentTarget.previousSibling as HTMLElement).focus();
      change({ ...draft, columns: all.toSpliced(at, 1) }, at < all.length - 1 ? at : null);
    }
    return (
      // biome-ignore lint/a11y/noStaticElementInteractions lint/a11y/useAriaPropsSupportedByRole: `slider` has its role.
      <div
        key={at}
        className={`handle upright boundary ${at === selected ? "selected" : ""}`}
        style={placeOn(page, [x, top, x, bottom])}
        aria-label={`Column boundary ${at + 1}`}
        {...slider}
        onKeyDown={onKeyDown}
        onFocus={() => at === selected || change(draft, at)}
      />
    );
  }

  function edge(name: string, place: number) {
    const side = place as Side;
    const [axis, value] = [side % 2 ? 1 : 0, draft.bbox[side]] as const;
    const line: BBox = axis ? [left, value, right, value] : [value, top, value, bottom];
    return (
      // biome-ignore lint/a11y/useAriaPropsSupportedByRole: `sliding` gives its role.
      <div
        key={name}
        className={`handle ${axis ? "level" : "upright"}`}
        style={placeOn(page, line)}
        aria-label={`${name} edge of the table`}
        {...sliding(axis, value, (to) => change(withSide(draft, side, to, page)))}
      />
    );
  }

  return (
    <>
      {table?.page === page.page &&
        table.cells?.map(({ row, col, bbox }) => (
          <div
            key={`${row} ${col}`}
            className={`cell-box ${row < (table.header_rows ?? 0) ? "heading" : ""} ${isStale ? "stale" : ""}`}
            style={placeOn(page, bbox)}
          />
        ))}
      <div
        ref={box}
        className="table-box"
        style={placeOn(page, draft.bbox)}
        onPointerDown={({ button, clientX }) => {
          pressedAt.current = button === 0 ? clientX : null;
        }}
        onPointerLeave={() => {
          pressedAt.current = null;
        }}
        onPointerUp={add}
      />
      {SIDES.map(edge)}
      {columns?.map(boundary)}
    </>
  );
}
