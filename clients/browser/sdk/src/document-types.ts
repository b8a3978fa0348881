// The results of document operations. Pages count from 1, and rows and columns from 0.

import type { Item, Output, Override } from "./type-helpers.ts";
import type { SourceRef } from "./wire.ts";

/** A rectangle, in points from the top left corner of the page as it is displayed. */
export type BBox = [left: number, top: number, right: number, bottom: number];

/**
 * `node` is the id of the document's node, or null if that was removed. `blob` is the hash of the
 * PDF and `markdown` the hash of its text. `page_size` is that of the first page. `regions`,
 * `tables` and `pages_without_text` are null until every page has been read.
 */
export type DocumentInfo = Output<"documents.get">;
export type DocumentStatus = DocumentInfo["status"];

/** A document that was just ingested. If it `replaces` another, it has `changes`. */
export type Ingested = Output<"documents.ingest">;

export type RevisionChanges = Output<"documents.changes">;
/** A cited value in a new revision. `now` is null if it is gone, or if its match is uncertain. */
export type RevisionChange = Item<RevisionChanges["changes"]>;
export type SettledChanges = Output<"documents.accept_changes">;
export type SimilarDocument = Item<Output<"documents.similar">["documents"]>;

/** The payload of the signal `IngestProgress`. */
export type IngestProgress = Pick<DocumentInfo, "slug" | "pages_done" | "page_count"> & {
  node: string;
};

export type DocumentPage = Output<"documents.page">;

/** A heading, paragraph, table or other part of a page. A table's `cells` may omit empty ones. */
export type Region = Item<DocumentPage["regions"]>;
export type RegionKind = Region["kind"];
export type RegionCell = Item<Region["cells"]>;

/**
 * Where a table is, the x of each boundary between two of its columns, and how many of its first
 * rows are headings. The reader finds what is left out.
 */
export interface TableCorrection {
  bbox: BBox;
  columns?: number[] | null;
  header_rows?: number | null;
}

/** `name` is the name of the document that the text was found in. */
export type SearchHit = Item<Output<"documents.search">["hits"]>;

/** What to place on the canvas: a region, some rows of a table, or the words in a rectangle. */
export type Excerpt =
  { slug: string; region_id: string; rows?: number[] } | { slug: string; page: number; bbox: BBox };

/** The ids of the node and of its evidence edges. */
export type Placed = Output<"documents.place">;

/** A value as it is used: with a `unit`, under a column's `heading`, in the row with this `key`. */
export interface CitedValue {
  text: string | number;
  unit?: string | null;
  heading?: string | null;
  key?: string | null;
  source_ref: SourceRef;
}

/** Whether a value is what its page says. `on_page` is what stands at the cited place. */
export type ValueCheck = Item<Output<"documents.check_values">["checks"]>;
export type CheckState = ValueCheck["state"];

/** The result of checking a source reference. `bbox` is where the quote or region was found. */
export type Verdict = Override<Output<"documents.verify">, { reason: string | null }>;

/**
 * A source reference on the canvas, with its verdict. `row` is set for a table's row, and `col` as
 * well for a cell. `source_ref` is as it was stored, so it may be malformed.
 */
export type Citation = Override<
  Item<Output<"documents.audit">["citations"]>,
  Pick<Verdict, "reason">
>;

/** One page of an audit. If `next` is not null, pass it as `cursor` to get the next page. */
export type Audit = Override<Output<"documents.audit">, { citations: Citation[] }>;
