// The edges that lead from rows to a model's variables.

import { type CanvasEdge, isRowHandle, type SingleCommand } from "@canvas-hub/client";
import type { Editor } from "../../plugin-api/index.ts";
import { MODEL } from "./variables.ts";

export interface Feed {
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
function feedOf({ canvas }: Editor, edge: Ends): Feed | undefined {
  const from = { node: edge.source, handle: edge.source_handle ?? "" };
  const to = { node: edge.target, handle: edge.target_handle ?? "" };
  const [table, model] = isRowHandle(from.handle) ? [from, to] : [to, from];
  const isSettable = model.handle !== "" && !model.handle.startsWith("output:");
  if (!isRowHandle(table.handle) || !isSettable) return;
  if (canvas.nodes.get(model.node)?.node_type !== MODEL) return;
  const name = model.handle.replace(/^(parameter|input):/, "");
  return { edge: edge.id ?? "", model: model.node, name, table: table.node, handle: table.handle };
}

export function feedsOf(editor: Editor, model: string): Feed[] {
  return editor.edgesAt(model).flatMap((edge) => feedOf(editor, edge) ?? []);
}

/** A variable takes one row, so a new feed takes the place of the old. */
export function displacedBy(editor: Editor, commands: SingleCommand[]): SingleCommand[] {
  const removed = new Set(
    commands.flatMap((each) => (each.name === "remove_edge" ? [each.payload.id] : [])),
  );
  const displaced = commands.flatMap((each) => {
    const isNew = each.name === "add_edge" && !removed.has(each.payload.id ?? "");
    const feed = isNew && feedOf(editor, each.payload);
    return feed ? feedsOf(editor, feed.model).filter(({ name }) => name === feed.name) : [];
  });
  return [...new Set(displaced.map(({ edge }) => edge))]
    .filter((id) => !removed.has(id))
    .map((id) => ({ name: "remove_edge", payload: { id } }));
}
