import { applyDelta, textIn } from "./deltas.ts";
import { applyEdits, type LoggedEdit } from "./edits.ts";
import { type CanvasEdge, type CanvasNode, type Change, toEdge, toNode } from "./types.ts";
import { mergePatch } from "./values.ts";
import type * as wire from "./wire.ts";
import type { Workspace } from "./workspace.ts";

const NODE_EVENTS = new Set([
  ...["NodeAdded", "NodeRemoved", "NodeMoved", "NodeResized"],
  ...["NodeUpdated", "NodeReparented", "TextEdited", "DataEdited", "YjsUpdated"],
]);
const EDGE_EVENTS = new Set(["EdgeAdded", "EdgeRemoved", "EdgeUpdated", "DataEdited"]);

/** Apply an event to `state`, in place. One of an unknown type changes nothing. */
export function evolve(state: Workspace, event: { type: string; payload: object }): void {
  const { type, payload } = event as Change;
  switch (type) {
    case "NodeAdded":
      state.setNode(payload.id, toNode(payload));
      break;
    case "NodeMoved":
    case "NodeResized":
    case "NodeReparented":
      state.setNode(payload.id, toNode({ ...existing(state.nodes, payload.id), ...payload }));
      break;
    case "NodeUpdated":
      state.setNode(payload.id, toNode(updated(existing(state.nodes, payload.id), payload)));
      break;
    case "TextEdited": {
      const node = existing(state.nodes, payload.id);
      const text = applyDelta(textIn(node.data, payload.field), payload.delta);
      state.setNode(node.id, { ...node, data: { ...node.data, [payload.field]: text } });
      break;
    }
    case "DataEdited": {
      const edits = payload.edits as unknown as LoggedEdit[];
      if (payload.id !== undefined) {
        const node = existing(state.nodes, payload.id);
        state.setNode(node.id, { ...node, data: applyEdits(node.data, edits) });
      } else {
        const edge = existing(state.edges, payload.edge as string);
        state.setEdge(edge.id, { ...edge, data: applyEdits(edge.data, edits) });
      }
      break;
    }
    case "NodeRemoved":
      state.setNode(payload.id, undefined);
      break;
    case "EdgeAdded":
      state.setEdge(payload.id, toEdge(payload));
      break;
    case "EdgeUpdated":
      state.setEdge(payload.id, toEdge(updated(existing(state.edges, payload.id), payload)));
      break;
    case "EdgeRemoved":
      state.setEdge(payload.id, undefined);
      break;
    case "CanvasCleared":
      for (const id of [...state.edges.keys()]) state.setEdge(id, undefined);
      for (const id of [...state.nodes.keys()]) state.setNode(id, undefined);
      break;
  }
}

export interface Subject {
  kind: "node" | "edge";
  id: string;
}

/** The one node or edge that an event changes. */
export function subjectOf({
  type,
  payload,
}: {
  type: string;
  payload: object;
}): Subject | undefined {
  const { id, edge } = payload as wire.DataChange;
  if (NODE_EVENTS.has(type) && id !== undefined) return { kind: "node", id };
  return EDGE_EVENTS.has(type) ? { kind: "edge", id: (id ?? edge) as string } : undefined;
}

export function dataEdited(kind: "node" | "edge", id: string, edits: LoggedEdit[]): Change {
  const payload = { [kind === "node" ? "id" : "edge"]: id, edits: edits.map((it) => ({ ...it })) };
  return { type: "DataEdited", payload };
}

function existing<Item>(items: ReadonlyMap<string, Item>, id: string): Item {
  const item = items.get(id);
  if (!item) throw new Error(`an event names ${JSON.stringify(id)}, which does not exist`);
  return item;
}

function updated<Item extends CanvasNode | CanvasEdge>(item: Item, update: wire.NodeUpdate): Item {
  return { ...item, ...update, data: update.data ? mergePatch(item.data, update.data) : item.data };
}
