// What the hub reads from a document. Pages count from 1, and rows and columns from 0.

import type { SourceRef } from "./wire.ts";

/** In points from the top left of the page as it is displayed. */
export type BBox = [left: number, top: number, right: number, bottom: number];

export type DocumentStatus = "ingesting" | "ready" | "failed" | "aborted";

export interface DocumentInfo {
  slug: string;
  /** The id of its node on the canvas, unless that was removed. */
  node: string | null;
  name: string;
  /** The hash of the original. */
  blob: string;
  page_count: number;
  /** Of the first page. */
  page_size: [width: number, height: number] | null;
  status: DocumentStatus;
  pages_done: number;
  problem: string | null;
  warning: string | null;
  /** These three are null until every page is read. */
  regions: number | null;
  tables: number | null;
  pages_without_text: number[] | null;
  /** The hash of its text as Markdown. */
  markdown: string | null;
  /** The workspace's. */
  version: number;
}

/** The payload of the signal of this name. */
export interface IngestProgress {
  slug: string;
  node: string;
  pages_done: number;
  page_count: number;
}

export type RegionKind = "heading" | "paragraph" | "table" | "figure" | "margin";

export interface Region {
  id: string;
  kind: RegionKind;
  page: number;
  bbox: BBox;
  text: string;
  source_ref: SourceRef;
  /** A table's. An empty one may be missing. */
  cells?: RegionCell[] | null;
}

export interface RegionCell {
  row: number;
  col: number;
  row_span: number;
  col_span: number;
  text: string;
  bbox: BBox;
  source_ref: SourceRef;
}

export interface DocumentPage {
  page: number;
  width: number;
  height: number;
  source: "text" | "ocr" | "none";
  text: string;
  lines: { text: string; bbox: BBox; words: { text: string; bbox: BBox }[] }[];
  regions: Region[];
}

export interface SearchHit {
  text: string;
  kind: RegionKind;
  /** The document's. */
  name: string;
  score: number;
  source_ref: SourceRef;
}

/** A region, some rows of a table, or the words in a box. */
export type Excerpt =
  { slug: string; region_id: string; rows?: number[] } | { slug: string; page: number; bbox: BBox };

/** `node` and `edges` are ids. */
export interface Placed {
  node: string;
  edges: string[];
  version: number;
}

/** `bbox` is where the quote or the place was found. */
export interface Verdict {
  verified: boolean;
  reason: string | null;
  message: string;
  bbox: BBox | null;
}

/** `row` is set for a table's row, and `col` too for a cell. */
export interface Citation extends Verdict {
  kind: "node" | "edge";
  id: string;
  row: number | null;
  col: number | null;
  /** As it stands on the canvas, so it may be malformed. */
  source_ref: unknown;
}

/** It has `checked` some of the `total`. If `next` is not null, pass it as `cursor`. */
export interface Audit {
  checked: number;
  unverified: number;
  total: number;
  version: number;
  citations: Citation[];
  next: number | null;
}
