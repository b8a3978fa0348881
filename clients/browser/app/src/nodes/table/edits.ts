import type { JsonObject, SingleCommand } from "@canvas-hub/client";
import type { Editor } from "../../canvas/editor.ts";
import { handleOf, indexOf, locate } from "./rows.ts";
import { currentRows, editRows } from "./writer.ts";

export type Column = "key" | "value";

/** A row as its user saw it. By the time of an edit, others may have moved it. */
export interface Seen {
  id: string;
  rows: JsonObject[];
  index: number;
}

/** The row keeps its other fields, such as its source, and a number stays a number. */
export function setCell(editor: Editor, seen: Seen, column: Column, text: string): void {
  const spellsANumber = Number.isFinite(Number(text)) && String(Number(text)) === text;
  editRows(editor, seen.id, (rows) => {
    const index = locate(seen.rows, seen.index, rows);
    return rows.map((row, at) => {
      const value = spellsANumber && typeof row[column] === "number" ? Number(text) : text;
      return at === index ? { ...row, [column]: value } : row;
    });
  });
}

/** Returns its index. */
export function addRow(editor: Editor, id: string): number {
  editRows(editor, id, (rows) => [...rows, { key: "", value: "" }]);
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
