// A table that a person is correcting. All measures are in points on its page.

import type { BBox, DocumentPage, Region, RegionCell } from "@canvas-hub/client";

/** What is null is left to the hub's reader. `corrected` is the id of the correction being edited. */
export interface TableDraft {
  page: number;
  bbox: BBox;
  columns: number[] | null;
  header_rows: number | null;
  corrected?: string;
}

export type Side = 0 | 1 | 2 | 3;

/** The hub refuses a box that is any smaller. */
export const MIN_SIDE = 6;
export const MAX_HEADER_ROWS = 20;
const MIN_COLUMN = 2;

export function draftOf({ id, page, bbox, cells, correction, header_rows }: Region): TableDraft {
  if (correction) {
    const { bbox, columns = null, header_rows = null } = correction;
    return { page, bbox, columns, header_rows, corrected: id };
  }
  // The values of a list need not line up, and then no straight boundary parts them from their keys.
  const columns = boundariesOf(cells);
  const isStraight = cells?.every(
    ({ bbox, col_span }) =>
      col_span > 1 || !columns?.some((x) => bbox[0] + 1 < x && x < bbox[2] - 1),
  );
  const headings = header_rows == null ? null : Math.min(header_rows, MAX_HEADER_ROWS);
  return { ...draftIn(page, bbox), columns: isStraight ? columns : null, header_rows: headings };
}

export function draftIn(page: number, [left, top, right, bottom]: BBox): TableDraft {
  const bbox: BBox = [
    left,
    top,
    Math.max(right, left + MIN_SIDE),
    Math.max(bottom, top + MIN_SIDE),
  ];
  return { page, bbox, columns: null, header_rows: null };
}

/** Null if the columns do not run from left to right, as on a page that is printed sideways. */
export function boundariesOf(cells?: RegionCell[] | null): number[] | null {
  const [ends, starts] = [new Map<number, number>(), new Map<number, number>()];
  for (const { col, col_span, bbox } of cells ?? []) {
    ends.set(col + col_span, Math.max(ends.get(col + col_span) ?? -Infinity, bbox[2]));
    starts.set(col, Math.min(starts.get(col) ?? Infinity, bbox[0]));
  }
  const columns = [...starts].sort(([one], [other]) => one - other);
  const xs = columns.slice(1).map(([col, start]) => (start + (ends.get(col) ?? start)) / 2);
  const lefts = columns.map(([, start]) => start);
  const rises = (all: number[]) => all.every((x, at) => x > (all[at - 1] ?? -Infinity) + 1);
  return rises(lefts) && rises(xs) ? xs.map(rounded) : null;
}

/** A boundary that the box no longer holds is dropped. */
export function withSide(
  draft: TableDraft,
  side: Side,
  to: number,
  page: DocumentPage,
): TableDraft {
  const bbox: BBox = [...draft.bbox];
  const opposite = bbox[(side + 2) % 4] as number;
  const end = side % 2 ? page.height : page.width;
  bbox[side] = side < 2 ? within(to, 0, opposite - MIN_SIDE) : within(to, opposite + MIN_SIDE, end);
  const columns = draft.columns?.filter((x) => bbox[0] + 1 < x && x < bbox[2] - 1) ?? null;
  return { ...draft, bbox, columns };
}

/** It stays between its neighbours. */
export function moved({ bbox }: TableDraft, columns: number[], at: number, to: number): number[] {
  const [before, after] = [columns[at - 1] ?? bbox[0], columns[at + 1] ?? bbox[2]];
  if (after - before < 2 * MIN_COLUMN) return columns;
  return columns.with(at, within(to, before + MIN_COLUMN, after - MIN_COLUMN));
}

export function added({ bbox }: TableDraft, columns: number[], x: number): number[] {
  const isClear = [bbox[0], ...columns, bbox[2]].every((each) => Math.abs(each - x) >= MIN_COLUMN);
  return isClear ? [...columns, rounded(x)].sort((one, other) => one - other) : columns;
}

/** The middle of the widest gap between the words of a column, or else of the widest column. */
export function likelyBoundary(
  { bbox }: TableDraft,
  columns: number[],
  page: DocumentPage,
): number {
  const walls = [bbox[0], ...columns, bbox[2]];
  const words = page.lines
    .flatMap(({ words }) => words.map((word) => word.bbox))
    .filter(([, top, , bottom]) => bbox[1] <= (top + bottom) / 2 && (top + bottom) / 2 <= bbox[3])
    .sort((one, other) => one[0] - other[0]);
  const spans = walls.slice(1).map((end, at): Span => [walls[at] as number, end]);
  const gaps = spans.flatMap(([start, end]) => {
    const found: Span[] = [];
    let reach: number | undefined;
    for (const [left, , right] of words.filter(
      ([left, , right]) => left >= start && right <= end,
    )) {
      if (reach !== undefined && left > reach) found.push([reach, left]);
      reach = Math.max(reach ?? right, right);
    }
    return found;
  });
  const [start, end] = (gaps.length ? gaps : spans).reduce((best, each) =>
    each[1] - each[0] > best[1] - best[0] ? each : best,
  );
  return rounded((start + end) / 2);
}

type Span = [start: number, end: number];

function within(value: number, least: number, most: number): number {
  return rounded(Math.min(Math.max(value, least), most));
}

function rounded(value: number): number {
  return Math.round(value * 10) / 10;
}
