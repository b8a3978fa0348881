// Taking edits back one by one, to show an undo before the hub has answered. It does as
// `hub_protocol/inverses.py` does, but for what only the log can tell.

import { type DataPath, Draft, idOf, type LoggedEdit, ownValue } from "./edits.ts";
import { HubError } from "./errors.ts";
import { mergeTextCleanly } from "./merging.ts";
import type { JsonObject } from "./types.ts";
import { isEqual, isObject } from "./values.ts";

/** What takes one edit back. It is plain JSON, in which a value that was absent is left out. */
export type Inverse = { path: DataPath; derived?: boolean } & (
  | { op: "restore"; old?: unknown; now?: unknown; merged?: boolean }
  | { op: "subtract"; by: number; old?: unknown; now: unknown }
  | { op: "remove"; item: unknown; at: number }
  | { op: "insert" | "move"; item: unknown; at: number; after?: string; before?: string }
);

/** In the order of the edits. Ids that `identify` gave are never taken back. */
export function inversesOf(data: JsonObject, edits: readonly LoggedEdit[]): Inverse[] {
  const draft = new Draft(data);
  return edits.flatMap((edit) => {
    const derived = edit.op === "default" || edit.derived;
    return apply(draft, edit).map((each) => (derived ? { ...each, derived } : each));
  });
}

/** The edits that take back whatever is still as it was left. */
export function reversingEdits(data: JsonObject, inverses: readonly Inverse[]): LoggedEdit[] {
  const [draft, edits] = [new Draft(data), [] as LoggedEdit[]];
  // An item that was moved between lists, and cannot leave the new one, must not be in both.
  const notRemoved = new Set<string | undefined>();
  for (const inverse of inverses.toReversed()) {
    const id = "item" in inverse ? idOf(inverse.item) : undefined;
    if (inverse.op === "insert" && notRemoved.has(id)) continue;
    const count = edits.length;
    try {
      for (const each of reversal(draft, inverse)) {
        const edit = inverse.derived ? { ...each, derived: true } : each;
        draft.apply(edit);
        edits.push(edit);
      }
    } catch (error) {
      if (!(error instanceof HubError)) throw error;
    }
    if (inverse.op === "remove" && id !== undefined && edits.length === count) notRemoved.add(id);
  }
  return edits;
}

function apply(draft: Draft, edit: LoggedEdit): Inverse[] {
  const path = byId(draft, edit.path);
  const [above, parent] = [path.slice(0, -1), draft.get(path.slice(0, -1))];
  const isAppending = edit.op === "default" && Array.isArray(parent);
  if (edit.op === "insert" || edit.op === "add" || isAppending) {
    const list = isAppending ? above : path;
    const before = draft.get(list) as unknown[] | undefined;
    const [count, item] = [before?.length ?? 0, edit.value];
    const at = edit.op === "insert" ? draft.destination(before ?? [], edit) : count;
    draft.apply(edit);
    const made: Inverse[] = before ? [] : [{ op: "restore", path, now: [], derived: true }];
    const hasGrown = (draft.get(list) as unknown[]).length > count;
    return hasGrown ? [...made, { op: "remove", path: list, item, at }] : made;
  }
  const old = draft.keep(path);
  let found: Inverse[] | undefined;
  if (edit.op === "discard") {
    const places = itemsOf(old).flatMap((each, at) => (isEqual(each, edit.value) ? [at] : []));
    found = places.reverse().map((at) => ({ op: "insert", path, item: edit.value, at }));
  } else if ((edit.op === "remove" || edit.op === "move") && Array.isArray(parent)) {
    const at = draft.position(parent, path.at(-1)) ?? 0;
    const beside = { after: idOf(parent[at - 1]), before: idOf(parent[at + 1]) };
    const op = edit.op === "move" ? "move" : "insert";
    found = old === undefined ? [] : [{ op, path: above, item: old, at, ...beside }];
  }
  draft.apply(edit);
  if (found || edit.op === "identify") return found ?? [];
  const now = draft.keep(path);
  if (edit.op === "increment") return [{ op: "subtract", path, by: edit.by, old, now }];
  return isEqual(old, now) ? [] : [{ op: "restore", path, old, now, merged: edit.merged }];
}

function byId(draft: Draft, path: DataPath): DataPath {
  return path.map((step, at) =>
    typeof step === "number" ? (idOf(draft.get(path.slice(0, at + 1))) ?? step) : step,
  );
}

function* reversal(draft: Draft, inverse: Inverse): Generator<LoggedEdit> {
  const [path, present] = [[...inverse.path], draft.get(inverse.path)];
  const put = (value: unknown): LoggedEdit =>
    value === undefined ? { op: "remove", path } : { op: "set", path, value };
  if (inverse.op === "restore") {
    const { old, now, merged } = inverse;
    if (isEqual(old, now)) return;
    if (isEqual(present, now)) yield { ...put(old), merged };
    else if (isObject(old) && isObject(now) && isObject(present)) {
      for (const key of Object.keys({ ...old, ...now })) {
        const part = { path: [...path, key], old: ownValue(old, key), now: ownValue(now, key) };
        yield* reversal(draft, { ...inverse, ...part });
      }
    } else if (merged && typeof present === "string" && typeof now === "string") {
      const text = mergeTextCleanly(now, typeof old === "string" ? old : "", present);
      if (text !== undefined) yield { ...put(text), merged };
    }
    return;
  }
  if (inverse.op === "subtract") {
    yield { op: "increment", path, by: -inverse.by };
    if (present === inverse.now) yield { ...put(inverse.old), derived: true };
    return;
  }
  const [items, { item, at }] = [itemsOf(present), inverse];
  const id = idOf(item);
  const alike = () => (isEqual(items[at], item) ? at : items.findIndex((it) => isEqual(it, item)));
  const found = id === undefined ? alike() : (draft.position(items, id) ?? -1);
  if (inverse.op === "remove") {
    if (isEqual(items[found], item)) yield { op: "remove", path: [...path, id ?? found] };
    return;
  }
  const { after, before } = inverse;
  const hasNeighbour = [after, before].some((it) => draft.position(items, it) !== undefined);
  const isLifted = inverse.op === "move" && found < at;
  const place = hasNeighbour ? { after, before } : { before: at + Number(isLifted) };
  if (inverse.op === "insert") yield { op: "insert", path, value: item, ...place };
  else if (found >= 0) yield { op: "move", path: [...path, id ?? found], ...place };
}

function itemsOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}
