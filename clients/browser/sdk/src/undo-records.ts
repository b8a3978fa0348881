// What changes did, and an estimate of their undoing. The hub's events take its place.

import { type LoggedEdit, ownValue } from "./edits.ts";
import { dataEdited, evolve, type Subject, subjectOf } from "./evolve.ts";
import { type Inverse, inversesOf, reversingEdits } from "./inverses.ts";
import { uncovering } from "./table.ts";
import type { CanvasEdge, CanvasNode, Change, JsonObject } from "./types.ts";
import { isEqual } from "./values.ts";
import type { Workspace } from "./workspace.ts";

/**
 * What one change did to an item. `before` is null if it came, and `after` if it went. Otherwise
 * they have its fields but `data`, which `inverses` take back.
 */
export interface UndoRecord extends Subject {
  before: JsonObject | null;
  after: JsonObject | null;
  inverses: Inverse[];
}

type Item = CanvasNode | CanvasEdge;
type Applicable = { type: string; payload: object };

const FIELD_GROUPS = {
  NodeReparented: ["parent", "x", "y"],
  NodeResized: ["width", "height"],
  Label: ["label"],
  EdgeUpdated: ["edge_type"],
};

/** Apply a change, and say what it did. */
export function applyRecording(state: Workspace, change: Applicable): UndoRecord[] {
  const subjects =
    change.type === "CanvasCleared" ? allItems(state) : [subjectOf(change) ?? []].flat();
  const olds = subjects.map((each) => find(state, each));
  evolve(state, change);
  return subjects.flatMap((subject, at): UndoRecord[] => {
    const [old, now] = [olds[at], find(state, subject)];
    if (!old || !now)
      return [{ ...subject, before: old ?? null, after: now ? {} : null, inverses: [] }];
    const [before, after] = [
      { ...old, data: null },
      { ...now, data: null },
    ];
    const inverses = inversesFor(old, now, change as Change);
    const isUnchanged = isEqual(before, after) && inverses.every(({ derived }) => derived);
    return isUnchanged ? [] : [{ ...subject, before, after, inverses }];
  });
}

/** Undo what still fits, and say what that did. */
export function undoRecords(state: Workspace, records: readonly UndoRecord[]): UndoRecord[] {
  const done: UndoRecord[] = [];
  for (const record of records.toReversed())
    for (const change of reversal(state, record)) done.push(...applyRecording(state, change));
  return done;
}

/** Keystroke after keystroke, or a drag's moves, become one record. */
export function joinRecords(
  earlier: readonly UndoRecord[],
  later: readonly UndoRecord[],
): UndoRecord[] {
  const [one, [other, ...rest]] = [earlier.at(-1), later];
  const continues =
    one?.before &&
    other?.after &&
    one.kind === other.kind &&
    isEqual(one.after, other.before) &&
    one.inverses.length === other.inverses.length &&
    one.inverses.every((first, at) => {
      const second = other.inverses[at] as Inverse;
      if (first.op !== "restore" || second.op !== "restore") return false;
      return isEqual(first.path, second.path) && isEqual(first.now, second.old);
    });
  if (!continues) return [...earlier, ...later];
  const inverses = other.inverses.map((each, at) => ({
    ...each,
    old: ownValue(one.inverses[at], "old"),
  }));
  return [...earlier.slice(0, -1), { ...other, before: one.before, inverses }, ...rest];
}

/** Roughly its bytes. */
export function estimatedBytes({ before, inverses }: UndoRecord): number {
  const values = [before?.data ?? {}, ...inverses].flatMap((each) => Object.values(each));
  const sizeOf = (it: unknown) =>
    typeof it === "string" ? it.length : Array.isArray(it) ? 100 * it.length : 0;
  return values.reduce((sum: number, each) => sum + 20 + sizeOf(each), 200);
}

function find(state: Workspace, { kind, id }: Subject): Item | undefined {
  return (kind === "node" ? state.nodes : state.edges).get(id);
}

/** In an order in which they can be removed one by one. */
function allItems(state: Workspace): Subject[] {
  const nodes = new Set(state.childrenOf(null));
  for (const id of nodes) for (const child of state.childrenOf(id)) nodes.add(child);
  return [
    ...[...state.edges.keys()].map((id): Subject => ({ kind: "edge", id })),
    ...[...nodes].reverse().map((id): Subject => ({ kind: "node", id })),
  ];
}

function inversesFor(old: Item, now: Item, { type, payload }: Change): Inverse[] {
  if (old.data === now.data) return [];
  if (type === "DataEdited") return inversesOf(old.data, payload.edits as unknown as LoggedEdit[]);
  return Object.keys({ ...old.data, ...now.data }).flatMap((key): Inverse[] => {
    const values = { old: ownValue(old.data, key), now: ownValue(now.data, key) };
    const merged = type === "TextEdited" || undefined;
    return isEqual(values.old, values.now)
      ? []
      : [{ op: "restore", path: [key], ...values, merged }];
  });
}

function* reversal(state: Workspace, record: UndoRecord): Generator<Applicable> {
  const { kind, id, before, after, inverses } = record;
  const [now, name] = [find(state, record), kind === "node" ? "Node" : "Edge"];
  if (!before) {
    const isNeeded = kind === "node" && state.edgesAt(id).size + state.childrenOf(id).size;
    if (now && !isNeeded) yield { type: `${name}Removed`, payload: { id } };
  } else if (!after) {
    const ends = kind === "edge" ? [before.source, before.target] : [];
    if (now || !ends.every((end) => state.nodes.has(end as string))) return;
    const isOrphan = kind === "node" && !mayBeParent(state, before.parent, id);
    yield { type: `${name}Added`, payload: isOrphan ? { ...before, parent: null } : before };
  } else if (now) {
    for (const [type, fields] of Object.entries(FIELD_GROUPS)) {
      const [old, left, present] = [before, after, now].map((each) =>
        Object.fromEntries(fields.map((field) => [field, Reflect.get(each, field)])),
      );
      if (isEqual(old, left) || !isEqual(left, present)) continue;
      if (type === "NodeReparented" && !mayBeParent(state, before.parent, id)) continue;
      yield { type: type === "Label" ? `${name}Updated` : type, payload: { id, ...old } };
    }
    const edits = reversingEdits(now.data, inverses);
    if (edits.length) yield dataEdited(kind, id, [...edits, ...uncovering(edits)]);
  }
}

function mayBeParent(state: Workspace, parent: unknown, child: string): boolean {
  if (typeof parent !== "string") return true;
  return state.nodes.has(parent) && ![...state.ancestors(parent)].some(({ id }) => id === child);
}
