import type { BBox, DocumentPage, RegionCell } from "@canvas-hub/client";
import { expect, test } from "vitest";
import {
  added,
  boundariesOf,
  draftIn,
  moved,
  withSide,
} from "../../../../src/features/documents/panel/tableDraft.ts";

const PAGE = { width: 600, height: 800 } as DocumentPage;
const DRAFT = { ...draftIn(1, [100, 100, 400, 200]), columns: [200, 300] };

const cell = (col: number, col_span: number, bbox: BBox) => ({ col, col_span, bbox }) as RegionCell;

test("boundaries lie between the columns, unless the table is printed sideways", () => {
  const spanning = cell(0, 2, [0, 0, 90, 10]);
  const cells = [spanning, cell(0, 1, [0, 10, 30, 20]), cell(1, 1, [50, 10, 90, 20])];
  expect(boundariesOf(cells)).toEqual([40]);
  expect(boundariesOf([cell(0, 1, [0, 50, 10, 90]), cell(1, 1, [0, 0, 10, 50])])).toBeNull();
});

test("a side stays on the page and clear of its opposite, and drops what it passes", () => {
  expect(withSide(DRAFT, 3, 900, PAGE).bbox).toEqual([100, 100, 400, 800]);
  expect(withSide(DRAFT, 0, 250, PAGE).columns).toEqual([300]);
  expect(withSide(DRAFT, 2, 0, PAGE)).toMatchObject({ bbox: [100, 100, 106, 200], columns: [] });
});

test("boundaries keep their order, and no two meet", () => {
  expect(moved(DRAFT, DRAFT.columns, 0, 350)).toEqual([298, 300]);
  expect(added(DRAFT, DRAFT.columns, 250)).toEqual([200, 250, 300]);
  expect(added(DRAFT, DRAFT.columns, 201)).toEqual([200, 300]);
});
