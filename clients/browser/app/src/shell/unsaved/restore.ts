// Putting unsaved words back on the canvas.

import type { Client, SingleCommand } from "@canvas-hub/client";
import type { Unsaved } from "./store.ts";

type Canvas = Pick<Client, "nodes" | "edges">;

/** Whether its node or edge is gone and can be made again. Nothing that is there is overwritten. */
export function isRestorable({ nodes, edges }: Canvas, item: Unsaved): boolean {
  if (item.kind === "node") return item.node !== undefined && !nodes.has(item.id);
  const [edge] = item.edges ?? [];
  return (
    edge !== undefined &&
    !edges.has(edge.id) &&
    [edge.source, edge.target].every((end) => nodes.has(end))
  );
}

/** Nodes come back in their parents if those are there, or else where they were on the canvas. */
export function restoration(canvas: Canvas, items: Unsaved[]): SingleCommand[] {
  const waiting = new Map(items.flatMap(({ node }) => (node ? [[node.id, node] as const] : [])));
  const added = new Set<string>();
  const isThere = (id: string) => added.has(id) || canvas.nodes.has(id);
  const commands: SingleCommand[] = [];
  function add(id: string | null): void {
    const found = waiting.get(id ?? "");
    if (!found) return;
    waiting.delete(found.id);
    add(found.parent);
    const { corner, ...node } = found;
    const place = node.parent === null || isThere(node.parent) ? {} : { parent: null, ...corner };
    commands.push({ name: "add_node", payload: { ...node, ...place } });
    added.add(node.id);
  }
  for (const id of waiting.keys()) add(id);
  const edges = new Map(items.flatMap(({ edges = [] }) => edges).map((edge) => [edge.id, edge]));
  for (const edge of edges.values()) {
    if (!canvas.edges.has(edge.id) && isThere(edge.source) && isThere(edge.target))
      commands.push({ name: "add_edge", payload: edge });
  }
  return [...commands, ...items.flatMap(({ late = [] }) => late)];
}
