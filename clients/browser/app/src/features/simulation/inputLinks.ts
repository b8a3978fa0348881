// The edges that lead from tables to a model's variables.

import {
  type CanvasEdge,
  isRowHandle,
  type JsonObject,
  type SingleCommand,
} from "@canvas-hub/client";
import type { Editor } from "../../plugin-api/index.ts";
import { MODEL } from "./variables.ts";

export interface InputLink {
  edge: string;
  model: string;
  name: string;
  table: string;
  /** Of its row. A time series has none. */
  handle: string | null;
}

/** The `kind` of an edge that feeds a time series. */
export const SERIES = "series";

type Ends = Pick<CanvasEdge, "source" | "target"> & {
  [Field in "id" | "source_handle" | "target_handle"]?: string | null;
} & { data?: JsonObject | null };

/** It may have been drawn from either end. */
function inputLinkOf({ canvas }: Editor, edge: Ends): InputLink | undefined {
  const from = { node: edge.source, handle: edge.source_handle ?? "" };
  const to = { node: edge.target, handle: edge.target_handle ?? "" };
  const isVariable = ({ node, handle }: typeof to) =>
    handle !== "" && !handle.startsWith("output:") && canvas.nodes.get(node)?.node_type === MODEL;
  const [table, model] = isVariable(to) ? [from, to] : [to, from];
  const handle = isRowHandle(table.handle) ? table.handle : null;
  if (!isVariable(model) || (handle === null && edge.data?.kind !== SERIES)) return;
  const name = model.handle.replace(/^(parameter|input):/, "");
  return { edge: edge.id ?? "", model: model.node, name, table: table.node, handle };
}

export function inputLinksOf(editor: Editor, model: string): InputLink[] {
  return editor.edgesAt(model).flatMap((edge) => inputLinkOf(editor, edge) ?? []);
}

/** An edge that is drawn between a whole table and an input feeds a time series. */
export function linkCommands(editor: Editor, commands: SingleCommand[]): SingleCommand[] {
  const [only] = commands;
  if (commands.length > 1 || only?.name !== "add_edge") return replacedLinks(editor, commands);
  const edge = { ...only.payload, data: { kind: SERIES } };
  const link = inputLinkOf(editor, edge);
  const isSeries =
    link?.handle === null &&
    editor.canvas.nodes.get(link.table)?.node_type === "table" &&
    [edge.source_handle, edge.target_handle].includes(`input:${link.name}`);
  if (!isSeries) return replacedLinks(editor, commands);
  return [
    { name: "update_edge", payload: { id: link.edge, data: edge.data } },
    ...replacedLinks(editor, [{ name: "add_edge", payload: edge }]),
  ];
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
