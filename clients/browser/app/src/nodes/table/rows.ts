import type { CanvasNode, JsonObject } from "@canvas-hub/client";
import { isMap } from "../../workflows/values.ts";

// As in table.css. Fixed heights let an edge find its row without the table being drawn.
const HEAD = 41;
const ROW = 32;

export const MAX_SHOWN_ROWS = 200;

export function rowsOf({ data }: Pick<CanvasNode, "data">): JsonObject[] {
  const rows: unknown[] = Array.isArray(data.rows) ? data.rows : [];
  return rows.map((row) => (isMap(row) ? row : { value: row }));
}

/** Where `before[index]` is among `rows`, which someone may have changed; -1 if it is gone. */
export function locate(before: JsonObject[], index: number, rows: JsonObject[]): number {
  const row = before[index];
  const text = JSON.stringify(row);
  const tests = [
    (each: JsonObject) => JSON.stringify(each) === text,
    (each: JsonObject) => Boolean(row?.key) && each.key === row?.key,
  ];
  for (const matches of tests) {
    if (rows[index] && matches(rows[index])) return index;
    // Elsewhere, only if no other row was like it: two empty rows are not the same row.
    const found = before.filter(matches).length === 1 ? rows.findIndex(matches) : -1;
    if (found >= 0) return found;
  }
  return rows.length >= before.length ? index : -1;
}

export function handleOf(index: number): string {
  return `row:${index}`;
}

export function indexOf(handle: string | null): number {
  return Number(/^row:(\d+)$/.exec(handle ?? "")?.[1] ?? -1);
}

/** What each column is called where it is edited. */
export function labelsOf(headings: string[], count: number): string[] {
  const usual = count > 2 ? [] : ["Name", "Value"];
  return Array.from(
    { length: count },
    (_, col) => headings[col] || (usual[col] ?? `Column ${col + 1}`),
  );
}

function topOf({ data: { columns } }: CanvasNode): number {
  return HEAD + (Array.isArray(columns) && columns.length ? ROW : 0);
}

export function heightOf(node: CanvasNode): number {
  return topOf(node) + ROW * Math.min(rowsOf(node).length, MAX_SHOWN_ROWS + 1) + 1;
}

export function anchorOf(node: CanvasNode, handle: string): number | undefined {
  const index = indexOf(handle);
  if (index < 0 || index >= rowsOf(node).length) return undefined;
  return topOf(node) + ROW * (Math.min(index, MAX_SHOWN_ROWS) + 0.5);
}
