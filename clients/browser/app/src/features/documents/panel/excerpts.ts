// The parts of a page that can be picked up.

import type { BBox, DocumentPage, Excerpt, Region, RegionCell } from "@canvas-hub/client";
import { formatCount, formatTsv } from "../../../plugin-api/index.ts";
import { linesIn, unionOf } from "./matches.ts";

export interface PageSelection {
  kind: "table" | "rows" | "passage" | "figure";
  title: string;
  text: string;
  page: number;
  boxes: BBox[];
  excerpt: Excerpt;
  /** The table that it is, or is some rows of. */
  table?: Region;
  /** With the parts of that table on other pages. */
  whole?: boolean;
}

export interface Row {
  row: number;
  bbox: BBox;
  text: string;
}

const TITLES = {
  heading: "Heading",
  paragraph: "Paragraph",
  table: "Table",
  figure: "Figure",
  margin: "Margin text",
};

export function selectionOf(slug: string, region: Region): PageSelection {
  const { id, kind, page, bbox, text, cells } = region;
  return {
    kind: kind === "table" || kind === "figure" ? kind : "passage",
    title: TITLES[kind] ?? "Passage",
    text: cells ? gridOf(cells) : text,
    page,
    boxes: [bbox],
    excerpt: { slug, region_id: id },
    table: kind === "table" ? region : undefined,
  };
}

/** A cell that spans rows counts towards a row's box only if the row has no other. */
export function rowsOf({ bbox, cells }: Region): Row[] {
  const rows = [...Map.groupBy(cells ?? [], ({ row }) => row)].map(([row, all]) => {
    const least = Math.min(...all.map(({ row_span }) => row_span));
    const own = unionOf(all.filter(({ row_span }) => row_span === least).map((each) => each.bbox));
    return { row, own, text: all.map(({ text }) => text).join(" · ") };
  });
  // On a page that is printed sideways, rows stand next to each other.
  const spread = (side: 0 | 1) =>
    Math.abs((rows.at(-1)?.own[side] ?? 0) - (rows[0]?.own[side] ?? 0));
  const isSideways = spread(1) < 1 && spread(0) > 1;
  return rows.map(({ row, own, text }) => ({
    row,
    text,
    bbox: isSideways ? [own[0], bbox[1], own[2], bbox[3]] : [bbox[0], own[1], bbox[2], own[3]],
  }));
}

export function selectionOfRows(slug: string, table: Region, wanted: number[]): PageSelection {
  const rows = rowsOf(table).filter(({ row }) => wanted.includes(row));
  const numbers = rows.map(({ row }) => row).sort((one, other) => one - other);
  return {
    kind: "rows",
    title: rows.length === 1 ? "Row" : formatCount(rows.length, "row"),
    text: gridOf(table.cells?.filter(({ row }) => wanted.includes(row)) ?? []),
    page: table.page,
    boxes: rows.map(({ bbox }) => bbox),
    excerpt: { slug, region_id: table.id, rows: numbers },
    table,
  };
}

/** Null if there are no words in the box. */
export function selectionIn(slug: string, content: DocumentPage, bbox: BBox): PageSelection | null {
  const lines = linesIn(content, bbox);
  if (!lines.length) return null;
  const boxes = lines.map((words) => unionOf(words.map((word) => word.bbox)));
  const text = lines.map((words) => words.map((word) => word.text).join(" ")).join("\n");
  const { page } = content;
  return { kind: "passage", title: "Passage", text, page, boxes, excerpt: { slug, page, bbox } };
}

/** The rows of this table that a piece has. */
export function rowsIn(piece: PageSelection | null, table: Region): number[] {
  const excerpt = piece?.excerpt;
  return (excerpt && "rows" in excerpt && excerpt.region_id === table.id && excerpt.rows) || [];
}

/** As a spreadsheet takes it from the clipboard. */
function gridOf(cells: RegionCell[]): string {
  const lines = [...Map.groupBy(cells, ({ row }) => row).values()].map((row) => {
    const texts: string[] = [];
    for (const { col, text } of row) texts[col] = text;
    return Array.from(texts, (text) => text ?? "");
  });
  return formatTsv(lines);
}
