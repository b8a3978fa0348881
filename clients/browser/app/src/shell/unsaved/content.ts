// What a person typed, as far as a command tells.

import type { CanvasNode, DataEdit, JsonObject, SingleCommand } from "@canvas-hub/client";
import { CARD, traitsByName } from "../editor/nodeTraits.ts";
import { firstLineOf } from "../ui/format.ts";
import { isMap } from "../values.ts";

/** By the path of their field, so that a later text takes the place of an earlier one. */
export type Texts = Record<string, string>;

export interface Typed {
  /** An `other` is no part of the canvas, or never got into it. */
  kind: "node" | "edge" | "other";
  id: string;
  texts: Texts;
}

type Leaf = [path: string, text: string];

const ROW = /^data\/rows\/([^/]+)\//;
// What the app or the hub puts into `data`, and a person at most picks from a list.
const NOT_TYPED = ["blob", "color", "json_canvas", "kind", "media_type", "source_ref"];

function leavesOf(value: unknown, path: unknown[]): Leaf[] {
  const isOfRows = path[0] === "rows" || path[0] === "layout";
  if (NOT_TYPED.includes(String(path[0])) || path.includes("source_ref")) return [];
  if (isOfRows && ["id", "removed"].includes(String(path.at(-1)))) return [];
  if (typeof value === "string" || typeof value === "number")
    return [[["data", ...path].join("/"), String(value)]];
  if (typeof value !== "object" || value === null) return [];
  // A wide row has its cells twice.
  const repeats = isOfRows && "cells" in value ? ["key", "value"] : [];
  return Object.entries(value).flatMap(([key, each]) =>
    repeats.includes(key) ? [] : leavesOf(each, [...path, key]),
  );
}

function leavesIn(edit: DataEdit): Leaf[] {
  if (edit.op === "set") return leavesOf(edit.value, edit.path);
  if (edit.op === "insert" || edit.op === "add") {
    const id = (edit.value as JsonObject | null)?.id ?? JSON.stringify(edit.value);
    return leavesOf(edit.value, [...edit.path, id]);
  }
  if (edit.op !== "merge") return [];
  const old = new Set(leavesOf(edit.base, edit.path).map(([, text]) => text));
  const leaves = leavesOf(edit.value, edit.path).filter(([, text]) => !old.has(text));
  const { base, value } = edit;
  const renamed =
    isMap(base) && isMap(value)
      ? Object.keys(value).filter((key) => !Object.hasOwn(base, key))
      : [];
  return [...renamed.map((key): Leaf => [["key", ...edit.path, key].join("/"), key]), ...leaves];
}

/** If a node's type is not known, a field that any type calls untyped is taken to be so. */
function untypedFieldsOf(nodeType: string | undefined): string[] {
  const types = nodeType === undefined ? [...traitsByName.values()] : [traitsByName.get(nodeType)];
  return types.flatMap((traits) => traits?.untypedFields ?? []);
}

/** Undefined for a command that holds nothing of the kind, such as a move. */
export function typedIn(
  command: SingleCommand,
  nodes?: ReadonlyMap<string, CanvasNode>,
): Typed | undefined {
  const typed = (kind: Typed["kind"], id: string | null | undefined, leaves: Leaf[]) => {
    if (id == null) return undefined;
    const nodeType =
      command.name === "add_node" ? (command.payload.node_type ?? CARD) : nodes?.get(id)?.node_type;
    const untyped = kind === "node" ? untypedFieldsOf(nodeType) : [];
    const kept = leaves.filter(([path]) => !untyped.includes(path.split("/")[1] ?? ""));
    if (!kept.length && command.name.startsWith("update")) return undefined;
    return { kind, id, texts: Object.fromEntries(kept) };
  };
  const { name, payload } = command;
  switch (name) {
    case "add_node":
    case "update_node":
    case "add_edge":
    case "update_edge": {
      const asText = name === "add_node" && traitsByName.get(payload.node_type ?? CARD)?.asText;
      const leaves: Leaf[] = asText
        ? [[payload.node_type ?? CARD, asText(payload.data ?? {})]]
        : leavesOf(payload.data, []);
      if (payload.label != null) leaves.unshift(["label", payload.label]);

      return typed(name.endsWith("node") ? "node" : "edge", payload.id, leaves);
    }
    case "edit_data":
      return typed("node", payload.id, payload.edits.flatMap(leavesIn));
    case "edit_edge_data":
      return typed("edge", payload.id, payload.edits.flatMap(leavesIn));
    case "checkpoint":
      return typed("other", "checkpoint", [["name", payload.name]]);
    default:
      return undefined;
  }
}

export function typedText(id: string, field: string, text: string): Typed {
  return { kind: "node", id, texts: { [`data/${field}`]: text } };
}

/** All of it as one text. A row is one line, and a label that only repeats the first is left out. */
export function wordsOf({ label = "", ...rest }: Texts): string {
  const isRepeat = label === firstLineOf(rest["data/text"] ?? "");
  const parts = Object.entries(rest).map(([path, text]) => ({ row: ROW.exec(path)?.[1], text }));
  const rows = Map.groupBy(
    parts.filter(({ row }) => row),
    ({ row }) => row,
  );
  const texts = [
    isRepeat ? "" : label,
    ...parts.filter(({ row }) => !row).map(({ text }) => text),
    [...rows.values()].map((cells) => cells.map(({ text }) => text).join("\t")).join("\n"),
  ];
  return texts.filter((text) => text.trim()).join("\n\n");
}

/** Whether each of these texts is in its field of the node, word for word and in order. */
export function hasWords(node: CanvasNode | undefined, texts: Texts): boolean {
  return Object.entries(texts).every(([path, text]) => {
    const present = path === "label" ? node?.label : node?.data[path.replace(/^data\//, "")];
    if (typeof present !== "string") return false;
    const wanted = text.match(/\S+/g) ?? [];
    let found = 0;
    for (const word of present.match(/\S+/g) ?? []) if (word === wanted[found]) found++;
    return found === wanted.length;
  });
}
