// A change to some settings, as edits that leave everything else to whoever is editing it.

import type { DataEdit, JsonObject } from "@canvas-hub/client";
import { entryOf, isMap } from "../../plugin-api/index.ts";

function hasWords(value: unknown): boolean {
  if (typeof value === "string") return /[\s{]/.test(value);
  return typeof value === "object" && value !== null && Object.values(value).some(hasWords);
}

/** Whether editing key by key gives the keys in their order. That of categories has a meaning. */
function keepsOrder(before: object, after: object): boolean {
  const kept = Object.keys(before).filter((key) => Object.hasOwn(after, key));
  const keys = Object.keys(after);
  const isRename = kept.length < Math.min(keys.length, Object.keys(before).length);
  return !isRename && kept.every((key, at) => keys[at] === key);
}

/** A rename copies an entry. If someone has changed that since, it is refused and loses nothing. */
function renameGuards(path: string[], base: JsonObject, value: JsonObject): DataEdit[] {
  const added = Object.keys(value).filter((key) => !Object.hasOwn(base, key));
  const copies = new Set(added.map((key) => JSON.stringify(value[key])));
  return Object.entries(base)
    .filter(([key, entry]) => !Object.hasOwn(value, key) && copies.has(JSON.stringify(entry)))
    .map(([key, entry]) => ({ op: "test", path: [...path, key], value: entry }));
}

/**
 * `isText` says whether strings merge, or the later one wins as a choice should. Where that is not
 * known, as in JSON, a value with no space and no `{` is taken for a choice.
 */
export function mergesBetween(
  path: string[],
  base: unknown,
  value: unknown,
  isText?: boolean,
): DataEdit[] {
  if (base === value || JSON.stringify(base) === JSON.stringify(value)) return [];
  if (value === undefined) return [{ op: "remove", path }];
  if (isMap(base) && isMap(value) && (!path.length || keepsOrder(base, value))) {
    return [...new Set([...Object.keys(base), ...Object.keys(value)])].flatMap((key) =>
      mergesBetween([...path, key], entryOf(base, key), entryOf(value, key), isText),
    );
  }
  const text = isText ?? hasWords(value);
  const merge: DataEdit = {
    op: "merge",
    path,
    ...(base === undefined ? {} : { base }),
    value,
    text,
  };
  return [...(isMap(base) && isMap(value) ? renameGuards(path, base, value) : []), merge];
}
