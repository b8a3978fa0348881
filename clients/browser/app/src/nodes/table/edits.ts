import type { JsonObject, SingleCommand } from "@canvas-hub/client";
import type { Editor } from "../../canvas/editor.ts";
import { blankRow, columnCountOf, withCell } from "./cells.ts";
import { handleOf, indexOf, locate } from "./rows.ts";
import { currentRows, editRows } from "./writer.ts";

/** A row as its user saw it. By the time of an edit, others may have moved it. */
export interface Seen {
  id: string;
  rows: JsonObject[];
  index: number;
}

export function setCell(editor: Editor, seen: Seen, col: number, text: string): void {
  editRows(editor, seen.id, (rows) => {
    const index = locate(seen.rows, seen.index, rows);
    return rows.map((row, at) => (at === index ? withCell(row, col, text) : row));
  });
}

/** Returns its index. */
export function addRow(editor: Editor, id: string): number {
  editRows(editor, id, (rows) => [...rows, blankRow(columnCountOf([], rows))]);
  return currentRows(editor, id).length - 1;
}

/** Its edges go with it, and those of the rows below follow their rows up. */
export function removeRow(editor: Editor, seen: Seen): void {
  const { id, index } = seen;
  const commands: SingleCommand[] = [];
  for (const edge of editor.edgesAt(id)) {
    const from = edge.source === id ? indexOf(edge.source_handle) : -1;
    const to = edge.target === id ? indexOf(edge.target_handle) : -1;
    if (Math.max(from, to) < index) continue;
    commands.push({ name: "remove_edge", payload: { id: edge.id } });
    if (from === index || to === index) continue;
    const source_handle = from > index ? handleOf(from - 1) : edge.source_handle;
    const target_handle = to > index ? handleOf(to - 1) : edge.target_handle;
    commands.push({ name: "add_edge", payload: { ...edge, source_handle, target_handle } });
  }
  const without = (rows: JsonObject[]) => {
    const found = locate(seen.rows, index, rows);
    return rows.filter((_, at) => at !== found);
  };
  editRows(editor, id, without, commands);
}
