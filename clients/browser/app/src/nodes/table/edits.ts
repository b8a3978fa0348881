import type { JsonObject, SingleCommand } from "@canvas-hub/client";
import type { Editor } from "../../canvas/editor.ts";
import { handleOf, indexOf, rowsOf } from "./rows.ts";

export type Column = "key" | "value";

function currentRows(editor: Editor, id: string): JsonObject[] {
  const node = editor.client.nodes.get(id);
  return node ? rowsOf(node) : [];
}

/** The row keeps its other fields, such as its source, and a number stays a number. */
export function setCell(
  editor: Editor,
  id: string,
  index: number,
  column: Column,
  text: string,
): void {
  const rows = currentRows(editor, id).map((row, at) => {
    const isNumber =
      typeof row[column] === "number" &&
      String(Number(text)) === text &&
      Number.isFinite(Number(text));
    return at === index ? { ...row, [column]: isNumber ? Number(text) : text } : row;
  });
  editor.update(id, { data: { rows } });
}

/** Returns its index. */
export function addRow(editor: Editor, id: string): number {
  const rows = currentRows(editor, id);
  editor.run([
    { name: "update_node", payload: { id, data: { rows: [...rows, { key: "", value: "" }] } } },
  ]);
  return rows.length;
}

/** Its edges go with it, and those of the rows below follow their rows up. */
export function removeRow(editor: Editor, id: string, index: number): void {
  const rows = currentRows(editor, id).filter((_, at) => at !== index);
  const commands: SingleCommand[] = [{ name: "update_node", payload: { id, data: { rows } } }];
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
  editor.run(commands);
}
