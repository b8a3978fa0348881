// The edges that lead from rows to a model's variables.

import { type CanvasEdge, isRowHandle, type SingleCommand } from "@canvas-hub/client";
import type { Editor } from "../../plugin-api/index.ts";
import { MODEL } from "./variables.ts";

export interface InputLink {
  edge: string;
  model: string;
  name: string;
  table: string;
  /** Of its row. */
  handle: string;
}

type Ends = Pick<CanvasEdge, "source" | "target"> & {
  [Field in "id" | "source_handle" | "target_handle"]?: string | null;
};

/** It may have been drawn from either end. */
function inputLinkOf({ canvas }: Editor, edge: Ends): InputLink | undefined {
  const from = { node: edge.source, handle: edge.source_handle ?? "" };
  const to = { node: edge.target, handle: edge.target_handle ?? "" };
  const [table, model] = isRowHandle(from.handle) ? [from, to] : [to, from];
  const isSettable = model.handle !== "" && !model.handle.startsWith("output:");
  if (!isRowHandle(table.handle) || !isSettable) return;
  if (canvas.nodes.get(model.node)?.node_type !== MODEL) return;
  const name = model.handle.replace(/^(parameter|input):/, "");
  return { edge: edge.id ?? "", model: model.node, name, table: table.node, handle: table.handle };
}

export function inputLinksOf(editor: Editor, model: string): InputLink[] {
  return editor.edgesAt(model).flatMap((edge) => inputLinkOf(editor, edge) ?? []);
}

/** A variable takes one row, so a new feed takes the place of the old. */
export function replacedLinks(editor: Editor, commands: SingleCommand[]): SingleCommand[] {
  const removed = new Set(
    commands.flatMap((each) => (each.name === "remove_edge" ? [each.payload.id] : [])),
  );
  const replaced = commands.flatMap((each) => {
    const isNew = each.name === "add_edge" && !removed.has(each.payload.id ?? "");
    const link = isNew && inputLinkOf(editor, each.payload);
    return link ? inputLinksOf(editor, link.model).filter(({ name }) => name === link.name) : [];
  });
  return [...new Set(replaced.map(({ edge }) => edge))]
    .filter((id) => !removed.has(id))
    .map((id) => ({ name: "remove_edge", payload: { id } }));
}
