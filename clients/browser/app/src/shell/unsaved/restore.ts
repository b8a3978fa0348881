// Putting unsaved words back on the canvas.

import type { Client, SingleCommand } from "@canvas-hub/client";
import type { Unsaved } from "./store.ts";

type Canvas = Pick<Client, "nodes" | "edges">;

export interface Restorable extends Unsaved {
  /** To apply one by one once the node is back, in place of `late`. Any of them may be refused. */
  edits?: SingleCommand[];
  isStale?: boolean;
}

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
export function restoration(canvas: Canvas, items: Restorable[]): SingleCommand[] {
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
  return [...commands, ...items.flatMap(({ late = [], edits }) => (edits ? [] : late))];
}

const CONTENT_EVENTS = ["NodeUpdated", "DataEdited", "TextEdited"];
const MAX_EVENTS = 200;

/**
 * Others may have edited a node after this tab last saw it. It then comes back as the hub last had
 * it, with the refused edits on top. `isStale` says that it may lack their edits all the same.
 */
export async function withOthersEdits(
  client: Pick<Client, "history" | "identity" | "status">,
  item: Unsaved,
): Promise<Restorable> {
  const { id, node, version, refused, late = [] } = item;
  if (!node || version === undefined) return item;
  if (client.status === "offline") return { ...item, isStale: true };
  try {
    const query = { node: id, after: version, type: CONTENT_EVENTS, limit: MAX_EVENTS };
    const { events } = await client.history.events(query);
    if (events.every(({ actor }) => actor === client.identity.id)) return item;
    if (!refused?.length) return { ...item, isStale: true };
    const { label, data } = (await client.history.node(id)).node;
    const known = new Set(refused.map((each) => JSON.stringify(each)));
    const edits = [...refused, ...late.filter((each) => !known.has(JSON.stringify(each)))];
    return { ...item, node: { ...node, label, data }, edits };
  } catch {
    return { ...item, isStale: true };
  }
}
