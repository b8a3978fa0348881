// A workflow as it lies on the canvas. Anyone may have written anything into its nodes.

import type { CanvasEdge, CanvasNode, JsonObject, Viewer } from "@canvas-hub/client";
import { isMap, listOf, mapOf } from "../../plugin-api/index.ts";

export const FLOW = "workflow:flow";
export const STEP = "workflow:step";

// As the hub lays out an imported file.
export const STEP_SIZE = { width: 200, height: 80 };
export const HOLDER_SIZE = { width: 560, height: 190 };
export const FLOW_SIZE = { width: 620, height: 300 };
export const MARGIN = 30;
export const HEADER = 70;

export type RouteKind = "flow" | "error" | "tool";

type Drawn = Pick<CanvasNode, "id" | "node_type" | "parent" | "data">;

export function componentOf({ data }: Partial<Pick<CanvasNode, "data">>): string {
  return typeof data?.component === "string" ? data.component : "";
}

/** The hub reads a component's name in any case. */
export function isOf(step: Partial<Pick<CanvasNode, "data">>, ...components: string[]): boolean {
  const own = componentOf(step).toLowerCase();
  return components.some((each) => each.toLowerCase() === own);
}

/** By name, as the canvas is laid out before the hub is asked for its components. */
export function holdsSteps(node: Pick<CanvasNode, "node_type"> & Partial<Drawn>): boolean {
  return node.node_type === FLOW || (node.node_type === STEP && isOf(node, "Iteration", "Loop"));
}

export function keyOf({ id, data }: Drawn): string {
  return typeof data.key === "string" && data.key ? data.key : id;
}

export function paramsOf({ data }: Drawn): JsonObject {
  return mapOf(data.params);
}

export function lostRoutesOf({ data }: Drawn): JsonObject[] {
  return Array.isArray(data.lost_routes) ? data.lost_routes.filter(isMap) : [];
}

/** The workflow that a node is, or lies in. */
export function flowOf(
  nodes: { get(id: string): Drawn | undefined },
  id: string | null | undefined,
): string | undefined {
  // A drop may close a cycle of parents, if someone else moved its target during the drag.
  const seen = new Set<Drawn>();
  for (let at = nodes.get(id ?? ""); at && !seen.has(at); at = nodes.get(at.parent ?? "")) {
    if (at.node_type === FLOW) return at.id;
    seen.add(at);
  }
}

export function stepsIn(canvas: Viewer, holder: string): CanvasNode[] {
  const found = [...canvas.childrenOf(holder)];
  const steps: CanvasNode[] = [];
  for (const id of found) {
    const node = canvas.nodes.get(id);
    if (node?.node_type === STEP) steps.push(node);
    if (node?.node_type !== FLOW) for (const child of canvas.childrenOf(id)) found.push(child);
  }
  return steps;
}

/** Undefined for an edge that a run ignores. */
export function routeKindOf(
  { data }: CanvasEdge,
  ...ends: (Drawn | undefined)[]
): RouteKind | undefined {
  const kind = data.kind ?? "flow";
  const isRoute = kind === "flow" || kind === "error" || kind === "tool";
  return isRoute && ends.every((each) => each?.node_type === STEP) ? kind : undefined;
}

/**
 * A step's branches, each with what tells it from the others when they are renamed or renumbered.
 * Null if it does not choose. The hub says the same, but only after an edit has reached it.
 */
export function branchesOf(step: Drawn, params = paramsOf(step)): Map<string, unknown> | null {
  if (isOf(step, "Categorize"))
    return new Map(Object.keys(mapOf(params.category_description)).map((name) => [name, name]));
  if (!isOf(step, "Switch")) return null;
  const cases = listOf(params.conditions).map((each, at) => [`Case ${at + 1}`, each] as const);
  return new Map([...cases, ["else", "else"]]);
}

/** As the hub reads a label: case and outer spaces count only where they tell two apart. */
export function branchNamed(label: string, branches: string[]): string | undefined {
  const plain = (text: string) => text.trim().toLowerCase();
  return branches.includes(label) ? label : branches.find((each) => plain(each) === plain(label));
}
