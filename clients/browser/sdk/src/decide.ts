import { changeBetween, deltaOf, lengthOf } from "./deltas.ts";
import { HubError, inBatch, invalid, quoted } from "./errors.ts";
import { dataEdited, evolve } from "./evolve.ts";
import { mergeText, resolveEdits } from "./merging.ts";
import {
  type CanvasEdge,
  type CanvasNode,
  type Change,
  type Command,
  type JsonObject,
  type SingleCommand,
  toEdge,
  toNode,
} from "./types.ts";
import { isId, isObject, isSlug, mergePatch, sorted } from "./values.ts";
import type * as wire from "./wire.ts";
import type { Workspace } from "./workspace.ts";

/**
 * The changes that a parsed command makes, in order, or a `HubError`. `state` stays as it was.
 * It predicts none where only the hub can tell: for an undo, a redo and text that must be merged.
 */
export function decide(state: Workspace, { name, payload }: Command): Change[] {
  switch (name) {
    case "add_node":
      return [addNode(state, payload)];
    case "move_node":
      nodeOf(state, payload.id);
      return [{ type: "NodeMoved", payload }];
    case "resize_node":
      nodeOf(state, payload.id);
      return [{ type: "NodeResized", payload }];
    case "update_node":
      return [{ type: "NodeUpdated", payload: updateOf(nodeOf(state, payload.id), payload) }];
    case "edit_data": {
      const { edits } = resolveEdits(nodeOf(state, payload.id).data, payload.edits);
      return edits.length ? [dataEdited("node", payload.id, edits)] : [];
    }
    case "edit_edge_data": {
      const { edits, data } = resolveEdits(edgeOf(state, payload.id).data, payload.edits);
      checkEvidence(payload.id, data);
      return edits.length ? [dataEdited("edge", payload.id, edits)] : [];
    }
    case "reparent_node":
      return [reparentNode(state, payload)];
    case "remove_node":
      return removeNode(state, payload);
    case "add_edge":
      if (state.edges.has(payload.id))
        throw about("EDGE_EXISTS", "edge", payload.id, "exists already");
      nodeOf(state, payload.source, "source node");
      nodeOf(state, payload.target, "target node");
      checkEvidence(payload.id, payload.data ?? {});
      return [{ type: "EdgeAdded", payload: toEdge(payload) }];
    case "update_edge":
      checkEvidence(payload.id, mergePatch(edgeOf(state, payload.id).data, payload.data ?? {}));
      return [{ type: "EdgeUpdated", payload: updateOf(edgeOf(state, payload.id), payload) }];
    case "remove_edge":
      edgeOf(state, payload.id);
      return [{ type: "EdgeRemoved", payload }];
    case "clear_canvas":
      return [{ type: "CanvasCleared", payload }];
    case "checkpoint":
      return [{ type: "CanvasSnapshot", payload }];
    case "splice_text":
    case "replace_text":
      return changeText(state, name, payload);
    case "edit_text":
      textToEdit(state, payload.id, payload.field);
      return [];
    case "undo":
    case "redo":
      return [];
    case "batch":
      return batch(state, payload.commands);
  }
}

export function textToEdit(state: Workspace, id: string, field: string): string {
  const { data } = nodeOf(state, id);
  const value = (Object.hasOwn(data, field) ? data[field] : null) ?? "";
  if (typeof value === "string") return value;
  throw invalid(`the field ${quoted(field)} of node ${quoted(id)} holds something other than text`);
}

function updateOf(item: { label: string }, given: wire.UpdateNode): wire.NodeUpdate {
  const { label_base: base, ...update } = given;
  if (base == null || update.label == null) return update as wire.NodeUpdate;
  const label = mergeText(base, update.label, item.label);
  return { ...(update as wire.NodeUpdate), label, merged: true };
}

function changeText(state: Workspace, name: string, payload: wire.SpliceText): Change[] {
  const [id, field] = [payload.id, payload.field ?? "text"];
  const text = textToEdit(state, id, field);
  if ((payload.base ?? text) !== text) return [];
  const length = lengthOf(text);
  let [start, insert] = [payload.start ?? length, payload.text ?? ""];
  let end = payload.end ?? start;
  if (name === "replace_text") {
    const change = changeBetween(text, insert);
    [start, end] = [lengthOf(text.slice(0, change.from)), lengthOf(text.slice(0, change.to))];
    insert = change.insert;
  } else if (start > end || end > length) {
    throw invalid(
      `splice_text: ${start} to ${end} is not a valid range in a text of ${length} characters`,
    );
  }
  const delta = deltaOf(start, end, insert);
  return delta.length ? [{ type: "TextEdited", payload: { id, field, delta } }] : [];
}

function addNode(state: Workspace, payload: wire.AddNode): Change {
  const { id, parent = null, x, y } = payload;
  if (state.nodes.has(id)) throw about("NODE_EXISTS", "node", id, "exists already");
  if (parent !== null) nodeOf(state, parent, "parent node");
  const free = x == null || y == null ? state.freePosition(parent, payload.width) : { x, y };
  const node = toNode({ ...payload, x: x ?? clamp(free.x), y: y ?? clamp(free.y) });
  return { type: "NodeAdded", payload: node };
}

function reparentNode(state: Workspace, { id, parent, x, y }: wire.ReparentNode): Change {
  const node = nodeOf(state, id);
  if (parent !== null) nodeOf(state, parent, "parent node");
  if ([...state.ancestors(parent)].includes(node)) {
    throw about("PARENT_CYCLE", "node", id, "would end up inside itself");
  }
  const [from, to] = [origin(state, node.parent), origin(state, parent)];
  return reparented(id, parent, x ?? node.x + (from.x - to.x), y ?? node.y + (from.y - to.y));
}

function removeNode(state: Workspace, { id, recursive, reason }: wire.RemoveNode): Change[] {
  const node = nodeOf(state, id);
  const doomed = new Set([id]);
  const lifted: Change[] = [];
  for (const each of doomed) {
    for (const child of sorted(state.childrenOf(each)).map((child) => nodeOf(state, child))) {
      if (recursive) doomed.add(child.id);
      else lifted.push(reparented(child.id, node.parent, node.x + child.x, node.y + child.y));
    }
  }
  const edges = sorted(new Set([...doomed].flatMap((each) => [...state.edgesAt(each)])));
  return [
    ...edges.map((id): Change => ({ type: "EdgeRemoved", payload: { id } })),
    ...lifted,
    ...[...doomed].reverse().map(
      (id): Change => ({
        type: "NodeRemoved",
        payload: reason == null ? { id } : { id, reason },
      }),
    ),
  ];
}

function batch(state: Workspace, commands: SingleCommand[]): Change[] {
  // Each member must see what the earlier ones did, so they are tried on the state and undone.
  const rollBack = state.savepoint();
  try {
    return commands.flatMap((member, index) => {
      try {
        const changes = decide(state, member);
        for (const change of changes) evolve(state, change);
        return changes;
      } catch (error) {
        throw inBatch(error, index);
      }
    });
  } finally {
    rollBack();
  }
}

function about(code: wire.ErrorCode, role: string, id: string, problem: string): HubError {
  return new HubError(code, `${role} ${quoted(id)} ${problem}`, { id });
}

function nodeOf(state: Workspace, id: string, role = "node"): CanvasNode {
  const node = state.nodes.get(id);
  if (!node) throw about("NODE_NOT_FOUND", role, id, "does not exist");
  return node;
}

function edgeOf(state: Workspace, id: string): CanvasEdge {
  const edge = state.edges.get(id);
  if (!edge) throw about("EDGE_NOT_FOUND", "edge", id, "does not exist");
  return edge;
}

/** Where the coordinates inside `parent` start, on the canvas. */
function origin(state: Workspace, parent: string | null): { x: number; y: number } {
  const sum = { x: 0, y: 0 };
  for (const ancestor of state.ancestors(parent)) {
    sum.x += ancestor.x;
    sum.y += ancestor.y;
  }
  return sum;
}

function reparented(id: string, parent: string | null, x: number, y: number): Change {
  return { type: "NodeReparented", payload: { id, parent, x: clamp(x), y: clamp(y) } };
}

function clamp(coordinate: number): number {
  return Math.max(-Number.MAX_SAFE_INTEGER, Math.min(coordinate, Number.MAX_SAFE_INTEGER));
}

function checkEvidence(id: string, data: JsonObject): void {
  if (data.kind === "evidence" && !isSourceRef(data.source_ref)) {
    const problem = "needs a well-formed data.source_ref, with a slug and a page";
    throw about("INVALID_SOURCE_REF", "evidence edge", id, problem);
  }
}

function isSourceRef(value: unknown): boolean {
  if (!isObject(value)) return false;
  const { slug, page, bbox, region_id, cell, quote } = value;
  const counts = (each: unknown, from: number) =>
    Number.isSafeInteger(each) && Number(each) >= from;
  const isBox = Array.isArray(bbox) && bbox.length === 4 && bbox.every(Number.isFinite);
  return (
    isSlug(slug) &&
    counts(page, 1) &&
    (bbox == null || (isBox && bbox[0] <= bbox[2] && bbox[1] <= bbox[3])) &&
    (region_id == null || isId(region_id)) &&
    (cell == null || (isObject(cell) && counts(cell.row, 0) && counts(cell.col, 0))) &&
    (quote == null || typeof quote === "string")
  );
}
