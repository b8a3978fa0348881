// Turns a command's edits into those to log. A `merge` is estimated: it is exact if nobody else has
// changed the value, and otherwise the hub, which compares more finely, has the last word.

import { changeBetween } from "./deltas.ts";
import {
  type DataEdit,
  type DataPath,
  Draft,
  type LoggedEdit,
  notFound,
  ownValue,
} from "./edits.ts";
import { HubError } from "./errors.ts";
import type { JsonObject } from "./types.ts";
import { isEqual, isObject } from "./values.ts";
import type * as wire from "./wire.ts";

/** Estimate how the hub merges two changes to `base`. If they overlap, the result is `mine`. */
export function mergeText(base: string, mine: string, theirs: string): string {
  return mergeTextCleanly(base, mine, theirs) ?? mine;
}

export function mergeTextCleanly(base: string, mine: string, theirs: string): string | undefined {
  if (theirs === base || theirs === mine) return mine;
  if (mine === base) return theirs;
  const [own, other] = [changeBetween(base, mine), changeBetween(base, theirs)];
  if (own.from < other.to && other.from < own.to) return undefined;
  const shift = own.from >= other.to ? theirs.length - base.length : 0;
  return theirs.slice(0, own.from + shift) + own.insert + theirs.slice(own.to + shift);
}

export function resolveEdits(
  data: JsonObject,
  edits: readonly DataEdit[],
): { edits: LoggedEdit[]; data: JsonObject } {
  const [draft, logged] = [new Draft(data), [] as LoggedEdit[]];
  const apply = (edit: LoggedEdit) => draft.apply(edit) && logged.push(edit);
  for (const [number, edit] of edits.entries()) {
    try {
      if (edit.op === "merge") merge(draft, apply, edit);
      else apply(edit);
    } catch (error) {
      if (!(error instanceof HubError)) throw error;
      const details = { ...(error.details as object), edit: number };
      throw new HubError(error.code, `edits[${number}]: ${error.message}`, details);
    }
  }
  return { edits: logged, data: draft.data };
}

function merge(draft: Draft, apply: (edit: LoggedEdit) => void, edit: wire.MergeEdit): void {
  const isText = (value: unknown) => value == null || typeof value === "string";

  function run(path: DataPath, base: unknown, mine: unknown): void {
    if (JSON.stringify(base) === JSON.stringify(mine)) return;
    const now = draft.get(path);
    if (now === undefined && typeof base === "object" && base) throw notFound(path);
    if (isObject(mine) && isObject(now)) maps(path, isObject(base) ? base : {}, mine);
    else if (Array.isArray(mine) && Array.isArray(now))
      lists(path, Array.isArray(base) ? base : [], mine, [...now]);
    else if (edit.text !== false && typeof mine === "string" && isText(base) && isText(now)) {
      const value = typeof now === "string" ? mergeText(base ?? "", mine, now) : mine;
      apply({ op: "set", path: [...path], value, merged: true });
    } else apply({ op: "set", path: [...path], value: mine });
  }

  function maps(path: DataPath, base: JsonObject, mine: JsonObject): void {
    const remove = (key: string) => apply({ op: "remove", path: [...path, key] });
    const [old, keys] = [Object.keys(base), Object.keys(mine)];
    for (const key of old.toReversed()) if (!Object.hasOwn(mine, key)) remove(key);
    for (const key of keys) run([...path, key], ownValue(base, key), mine[key]);
    // A map has no `move`, so the keys that must come later are set again.
    const natural = [...new Set([...old.filter((key) => Object.hasOwn(mine, key)), ...keys])];
    let at = 0;
    const settled = keys.findIndex((key) => {
      at = natural.indexOf(key, at) + 1;
      return !at;
    });
    if (settled < 0) return;
    const displaced = new Map(keys.slice(settled).map((key) => [key, draft.keep([...path, key])]));
    for (const key of natural.toReversed()) if (displaced.has(key)) remove(key);
    for (const [key, value] of displaced)
      if (value !== undefined) apply({ op: "set", path: [...path, key], value });
  }

  function lists(path: DataPath, base: unknown[], mine: unknown[], now: unknown[]): void {
    const most = Math.min(base.length, mine.length);
    let [head, tail] = [0, 0];
    while (head < most && isEqual(base[head], mine[head])) head++;
    while (head + tail < most && isEqual(base.at(-1 - tail), mine.at(-1 - tail))) tail++;
    const [gone, come] = [base, mine].map((each) => each.slice(head, each.length - tail)) as [
      unknown[],
      unknown[],
    ];
    if (gone.length && !isEqual(base, now) && gone.length + come.length > 2) {
      apply({ op: "set", path: [...path], value: mine });
    } else if (gone.length === 1 && come.length === 1) {
      const found = isEqual(now[head], gone[0]) ? -1 : now.findIndex((it) => isEqual(it, gone[0]));
      if (found >= 0 || now.length >= base.length)
        run([...path, found < 0 ? head : found], gone[0], come[0]);
    } else {
      for (const item of gone) {
        const items = draft.get(path) as unknown[];
        const at = isEqual(items[head], item) ? head : items.findIndex((it) => isEqual(it, item));
        if (at >= 0) apply({ op: "remove", path: [...path, at] });
      }
      for (const [at, value] of come.entries())
        apply({ op: "insert", path: [...path], value, ...(tail ? { before: head + at } : {}) });
    }
  }

  run(edit.path, edit.base, edit.value);
}
