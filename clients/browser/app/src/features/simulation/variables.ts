// The lines of a model's node, and where each of them is.

import type { CanvasNode, JsonObject } from "@canvas-hub/client";
import { isMap, listOf, mapOf, textOf } from "../../plugin-api/index.ts";

export const MODEL = "fmu:model";
export const RESULT = "fmu:result";
export const MODEL_WIDTH = 400;

export const KINDS = ["parameter", "input", "output"] as const;
export type Kind = (typeof KINDS)[number];

export interface Variable {
  kind: Kind;
  name: string;
  /** The rest of what the model says of it, unchecked. */
  about: JsonObject;
}

export interface Group {
  kind: Kind;
  lines: Variable[];
  /** How many have no line. */
  hidden: number;
}

// As in model.css. Fixed heights let an edge find its line without the model being drawn.
const TOP = 85;
const HEADING = 26;
const LINE = 32;
// A longer list has lines for its first few, and for those that were set or asked for.
const SHORT_LIST = 12;
const FIRST_FEW = 6;
const MAX_LINES = 200;

const groups = new WeakMap<JsonObject, Group[]>();

export function handleOf({ kind, name }: Pick<Variable, "kind" | "name">): string {
  return `${kind}:${name}`;
}

export function variablesIn(holder: object, kind: Kind): Variable[] {
  return listOf((holder as JsonObject)[`${kind}s`])
    .filter(isMap)
    .map((about) => ({ kind, name: textOf(about.name), about }));
}

export function groupsOf({ data }: Pick<CanvasNode, "data">): Group[] {
  const found = groups.get(data) ?? KINDS.flatMap((kind) => groupOf(data, kind) ?? []);
  groups.set(data, found);
  return found;
}

function groupOf(data: JsonObject, kind: Kind): Group | null {
  const listed = new Map(variablesIn(data, kind).map((each) => [each.name, each]));
  const asked = Object.keys(mapOf(data.shown));
  const inputs = new Set(variablesIn(data, "input").map(({ name }) => name));
  const isInput = (name: string) => inputs.has(name) || asked.includes(`input:${name}`);
  const names = new Set([
    ...[...listed.keys()].slice(0, listed.size > SHORT_LIST ? FIRST_FEW : undefined),
    ...asked.filter((it) => it.startsWith(`${kind}:`)).map((it) => it.slice(kind.length + 1)),
    ...Object.keys(mapOf(data.values)).filter(
      (name) => kind === (isInput(name) ? "input" : "parameter"),
    ),
  ]);
  const lines = [...names]
    .slice(0, MAX_LINES)
    .map((name) => listed.get(name) ?? { kind, name, about: {} });
  const count = mapOf(data.counts)[`${kind}s`];
  const hidden = Math.max((typeof count === "number" ? count : listed.size) - lines.length, 0);
  return lines.length ? { kind, lines, hidden } : null;
}

function spanOf({ lines }: Group): number {
  return HEADING + LINE * lines.length;
}

export function heightOf(node: CanvasNode): number {
  return groupsOf(node).reduce((height, group) => height + spanOf(group), TOP + 1);
}

/** An edge to a variable that has no line leads to the heading of its group. */
export function anchorOf(node: CanvasNode, handle: string): number | undefined {
  let top = TOP;
  for (const group of groupsOf(node)) {
    const at = group.lines.findIndex((each) => handle === handleOf(each) || handle === each.name);
    if (at >= 0) return top + HEADING + LINE * (at + 0.5);
    if (handle.startsWith(`${group.kind}:`)) return top + HEADING / 2;
    top += spanOf(group);
  }
}
