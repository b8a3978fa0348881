// Applying edits to `data`. The original is never changed, and what is untouched is shared.

import { HubError, quoted } from "./errors.ts";
import type { JsonObject } from "./types.ts";
import { crc32, isEqual, isObject } from "./values.ts";
import type * as wire from "./wire.ts";

/** One edit of `edit_data`. */
export type DataEdit = wire.EditsPayload["edits"][number];
/** In a map a step is a key. In a list it is an item's id, or a position. */
export type DataPath = readonly (string | number)[];
/**
 * As a `DataEdited` has it. Undo merges a `merged` text, and leaves what is `derived` to the hub.
 */
export type LoggedEdit = Exclude<DataEdit, wire.MergeEdit> & {
  merged?: boolean;
  derived?: boolean;
};

type PathStep = DataPath[number];
type Container = JsonObject | unknown[];
type Neighbours = { after?: PathStep | null; before?: PathStep | null };

const SCANS_BEFORE_INDEXING = 8;

export function applyEdits(data: JsonObject, edits: readonly LoggedEdit[]): JsonObject {
  const draft = new Draft(data);
  for (const edit of edits) draft.apply(edit);
  return draft.data;
}

/** A whole number as an id is named by its digits, as a number in a path is a position. */
export function idOf(item: unknown): string | undefined {
  const id = isObject(item) ? item.id : undefined;
  return typeof id === "string" ? id : Number.isSafeInteger(id) ? String(id) : undefined;
}

/** Each item's id: its own, or the one that `identify` gives it. */
export function idsFor(items: readonly unknown[], by: string): string[] {
  const own = items.map(idOf);
  const taken = new Set(own);
  if (taken.size === own.length && !taken.has(undefined)) return own as string[];
  const [seen, counts] = [new Set<string>(), new Map<string, number>()];
  return own.map((id, at) => {
    if (id === undefined || seen.has(id)) {
      const name = ownValue(items[at], by);
      const hash = crc32(typeof name === "string" ? name : "");
      const stem = `k${hash.toString(16).padStart(8, "0")}`;
      for (id = stem; taken.has(id); id = `${stem}-${counts.get(stem)}`) {
        counts.set(stem, (counts.get(stem) ?? 1) + 1);
      }
      taken.add(id);
    }
    seen.add(id);
    return id;
  });
}

/** A key may be any text, also `constructor`. */
export function ownValue(map: unknown, key: string): unknown {
  return isObject(map) && Object.hasOwn(map, key) ? map[key] : undefined;
}

export function notFound(path: DataPath): HubError {
  return new HubError("PATH_NOT_FOUND", `there is nothing at ${formatPath(path)}`, { path });
}

/** `data` with the edits so far. It copies each container once, and then changes the copy. */
export class Draft {
  data: JsonObject;
  readonly #copies = new Set<unknown>();
  readonly #indexes = new Map<unknown[], IdIndex>();

  constructor(data: JsonObject) {
    this.data = data;
  }

  /** Undefined if there is no value. Later edits may change it in place, unless it is kept. */
  get(path: DataPath): unknown {
    let value: unknown = this.data;
    for (const step of path) {
      const slot = this.#slot(value, step);
      if (slot === undefined) return undefined;
      value = Reflect.get(value as Container, slot);
    }
    return value;
  }

  /** As `get`, and no later edit changes it. */
  keep(path: DataPath): unknown {
    const waiting = [this.get(path)];
    for (const each of waiting) {
      if (!this.#copies.delete(each)) continue;
      for (const part of Object.values(each as Container)) waiting.push(part);
    }
    return waiting[0];
  }

  position(items: unknown[], step: PathStep | null | undefined): number | undefined {
    if (typeof step !== "string") return step != null && step < items.length ? step : undefined;
    const index = this.#indexes.get(items) ?? new IdIndex();
    this.#indexes.set(items, index);
    return index.find(items, step);
  }

  /** The position that an `insert` or a `move` aims at. */
  destination(items: unknown[], { after, before }: Neighbours): number {
    const previous = this.position(items, after);
    return previous === undefined ? (this.position(items, before) ?? items.length) : previous + 1;
  }

  /** False if the edit need not be logged. */
  apply(edit: LoggedEdit): boolean {
    const { path } = edit;
    switch (edit.op) {
      case "set":
        this.#set(path, edit.value);
        break;
      case "default": {
        if (this.get(path) !== undefined) return false;
        const parent = this.get(path.slice(0, -1));
        if (Array.isArray(parent) && path.at(-1) === parent.length)
          this.#insert(edit, path.slice(0, -1), edit.value);
        else this.#set(path, edit.value);
        break;
      }
      case "remove":
        if (this.get(path) !== undefined) this.#remove(path);
        break;
      case "insert":
        this.#insert(edit, path, edit.value, edit);
        break;
      case "move":
        this.#move(edit);
        break;
      case "increment":
        this.#increment(edit);
        break;
      case "add":
        if (!this.#listAt(edit).some((each) => isEqual(each, edit.value)))
          this.#insert(edit, path, edit.value);
        break;
      case "discard": {
        const items = this.#listAt(edit);
        const kept = items.filter((each) => !isEqual(each, edit.value));
        if (kept.length < items.length) this.#set(path, kept);
        break;
      }
      case "test":
        this.#checkParent(path);
        if (isEqual(this.get(path), edit.value)) return false;
        throw new HubError(
          "PRECONDITION_FAILED",
          `the value at ${formatPath(path)} is not the one that was expected`,
          { path },
        );
      case "identify":
        return this.#identify(edit);
    }
    return true;
  }

  #set(path: DataPath, value: unknown): void {
    const [parent, step] = [this.#writable(path.slice(0, -1)), path.at(-1) as PathStep];
    if (isObject(parent) && typeof step === "string") {
      const items = step === "id" && path.length > 2 && this.get(path.slice(0, -2));
      if (Array.isArray(items))
        this.#checkIdIsFree(items, { id: value }, this.position(items, path.at(-2)), path);
      put(parent, step, value);
      return;
    }
    const at = this.#slot(parent, step);
    if (typeof at !== "number") throw notFound(path);
    this.#checkIdIsFree(parent as unknown[], value, at, path);
    put(parent as unknown[], at, value);
  }

  #remove(path: DataPath): void {
    const parent = this.#writable(path.slice(0, -1)) as Container;
    const slot = this.#slot(parent, path.at(-1) as PathStep) as PathStep;
    if (Array.isArray(parent)) parent.splice(slot as number, 1);
    else delete parent[slot];
  }

  #insert({ op }: LoggedEdit, path: DataPath, value: unknown, neighbours: Neighbours = {}): void {
    this.#listAt({ op, path });
    if (this.get(path) === undefined) this.#set(path, []);
    const items = this.#writable(path) as unknown[];
    this.#checkIdIsFree(items, value, undefined, path);
    const at = this.destination(items, neighbours);
    items.splice(at, 0, value);
    this.#indexes.get(items)?.note(value, at);
  }

  #move(edit: wire.MoveEdit): void {
    if (this.get(edit.path) === undefined) throw notFound(edit.path);
    const items = this.#writable(edit.path.slice(0, -1));
    if (!Array.isArray(items)) throw notA("an item of a list", edit);
    const start = this.position(items, edit.path.at(-1)) as number;
    const end = this.destination(items, edit);
    items.splice(start < end ? end - 1 : end, 0, ...items.splice(start, 1));
  }

  #increment(edit: wire.IncrementEdit): void {
    const found = this.get(edit.path);
    if (found !== undefined && typeof found !== "number") throw notA("a number", edit);
    const total = (found ?? 0) + edit.by;
    if (Math.abs(total) > Number.MAX_SAFE_INTEGER)
      throw notA("small enough: the sum must lie within ±(2^53 - 1)", edit);
    this.#set(edit.path, total);
  }

  #identify(edit: wire.IdentifyEdit): boolean {
    const items = this.#listAt(edit);
    const ids = idsFor(items, edit.by);
    const lacks = (item: unknown, at: number) => isObject(item) && idOf(item) !== ids[at];
    if (!items.some(lacks)) return false;
    this.#set(
      edit.path,
      items.map((item, at) => (lacks(item, at) ? { ...(item as object), id: ids[at] } : item)),
    );
    return true;
  }

  #slot(container: unknown, step: PathStep): PathStep | undefined {
    if (Array.isArray(container)) return this.position(container, step);
    return typeof step === "string" && ownValue(container, step) !== undefined ? step : undefined;
  }

  #writable(path: DataPath): unknown {
    this.data = this.#own(this.data) as JsonObject;
    let container: unknown = this.data;
    for (const [depth, step] of path.entries()) {
      const slot = this.#slot(container, step);
      if (slot === undefined) throw notFound(path.slice(0, depth + 1));
      const child = this.#own(Reflect.get(container as Container, slot));
      put(container as Container, slot, child);
      container = child;
    }
    return container;
  }

  #own(value: unknown): unknown {
    if (this.#copies.has(value) || typeof value !== "object" || !value) return value;
    const copy = Array.isArray(value) ? [...value] : { ...value };
    this.#copies.add(copy);
    const index = this.#indexes.get(value as unknown[]);
    if (index && this.#indexes.delete(value as unknown[]))
      this.#indexes.set(copy as unknown[], index);
    return copy;
  }

  #checkParent(path: DataPath): void {
    const parent = this.get(path.slice(0, -1));
    if (typeof parent !== "object" || !parent) throw notFound(path.slice(0, -1));
  }

  /** Empty if it is missing. */
  #listAt(edit: { op: string; path: DataPath }): unknown[] {
    const items = this.get(edit.path);
    if (items === undefined) this.#checkParent(edit.path);
    else if (!Array.isArray(items)) throw notA("a list", edit);
    return items ?? [];
  }

  #checkIdIsFree(
    items: unknown[],
    item: unknown,
    replacing: number | undefined,
    path: DataPath,
  ): void {
    const id = idOf(item);
    if (id === undefined || (replacing !== undefined && idOf(items[replacing]) === id)) return;
    if (this.position(items, id) !== undefined) {
      const problem = `the list has an item with the id ${quoted(id)} already`;
      throw new HubError("ITEM_EXISTS", problem, { path, id });
    }
    if (replacing !== undefined) this.#indexes.get(items)?.note(item, replacing);
  }
}

/** Finds the first item with an id. `#hints` has every id, at a position that may be outdated. */
class IdIndex {
  #hints: Map<string | undefined, number> | undefined;
  #scans = 0;

  find(items: unknown[], id: string): number | undefined {
    if (!this.#hints && ++this.#scans === SCANS_BEFORE_INDEXING) {
      const hints = new Map(items.map((item, at) => [idOf(item), at]));
      if (hints.size === items.length) this.#hints = hints;
    }
    const hint = this.#hints?.get(id);
    if (this.#hints && (hint === undefined || idOf(items[hint]) === id)) return hint;
    const at = items.findIndex((item) => idOf(item) === id);
    if (at >= 0) this.#hints?.set(id, at);
    return at < 0 ? undefined : at;
  }

  note(item: unknown, at: number): void {
    this.#hints?.set(idOf(item), at);
  }
}

/** Assigning to `__proto__` would not make a key. */
function put(container: Container, slot: PathStep, value: unknown): void {
  if (slot !== "__proto__") Reflect.set(container, slot, value);
  else
    Object.defineProperty(container, slot, {
      value,
      writable: true,
      enumerable: true,
      configurable: true,
    });
}

function notA(kind: string, { op, path }: { op: string; path: DataPath }): HubError {
  const problem = `${op}: the value at ${formatPath(path)} is not ${kind}`;
  return new HubError("VALIDATION_ERROR", problem, { path });
}

function formatPath(path: DataPath): string {
  return quoted(["data", ...path].join("."));
}
