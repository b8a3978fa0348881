// Values that anyone may have written, and the merge patches that change them.

import type { JsonObject } from "@canvas-hub/client";

export function isMap(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function isBlank(value: unknown): value is undefined | null | "" {
  return value === undefined || value === null || value === "";
}

export function isHash(value: unknown): value is string {
  return typeof value === "string" && /^[0-9a-f]{64}$/.test(value);
}

export function mapOf(value: unknown): JsonObject {
  return isMap(value) ? value : {};
}

export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : isBlank(value) ? [] : [value];
}

/** A key may be any text, also `constructor`. */
export function entryOf<Value>(map: Record<string, Value>, key: string): Value | undefined {
  return Object.hasOwn(map, key) ? map[key] : undefined;
}

/** Undefined takes the key out. */
export function withEntry(map: JsonObject, key: string, value: unknown): JsonObject {
  const entries = Object.entries({ ...map, [key]: value });
  return Object.fromEntries(entries.filter(([, each]) => each !== undefined));
}

/** Undefined if it is no JSON. */
export function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The number that reads back as this very text, if the protocol can carry it. */
export function numberSpelledBy(text: string): number | undefined {
  const number = Number(text);
  return String(number) === text && Math.abs(number) <= Number.MAX_SAFE_INTEGER
    ? number
    : undefined;
}

/** `stem`, or else the first of `stem_2`, `stem_3` and so on that is free. */
export function freeName(stem: string, taken: { has(name: string): boolean }, joint = "_"): string {
  let name = stem;
  for (let count = 2; taken.has(name); count++) name = `${stem}${joint}${count}`;
  return name;
}

/** The patches that turn one map into the other, in turn. They name only what differs. */
export function patchesBetween(before: JsonObject, after: JsonObject): JsonObject[] {
  const clearing: [string, unknown][] = [];
  const setting: [string, unknown][] = [];
  const displaced = displacedKeys(before, after);
  for (const key of Object.keys(before)) {
    if (!Object.hasOwn(after, key) || displaced.has(key)) clearing.push([key, null]);
  }
  for (const [key, value] of Object.entries(after)) {
    const old = displaced.has(key) ? undefined : entryOf(before, key);
    if (isMap(old) && isMap(value)) {
      const [first, second] = old === value ? [] : patchesBetween(old, value);
      if (second) clearing.push([key, first]);
      if (first) setting.push([key, second ?? first]);
    } else if (JSON.stringify(old) !== JSON.stringify(value)) setting.push([key, value]);
  }
  const patches = [clearing, setting].filter((entries) => entries.length);
  return patches.map((entries) => Object.fromEntries(entries));
}

/**
 * A patch puts a new key last, and the order of categories and of a form's fields has a meaning. So
 * the keys that should follow a new one are set again, unless that would drop a null of theirs.
 */
function displacedKeys(before: JsonObject, after: JsonObject): Set<string> {
  const keys = Object.keys(after);
  const firstNew = keys.findIndex((key) => !Object.hasOwn(before, key));
  const later =
    firstNew < 0 ? [] : keys.slice(firstNew).filter((key) => Object.hasOwn(before, key));
  return new Set(later.some((key) => holdsNull(after[key])) ? [] : later);
}

function holdsNull(value: unknown): boolean {
  return value === null || (isMap(value) && Object.values(value).some(holdsNull));
}
