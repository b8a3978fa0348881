// Values that anyone may have written.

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
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The number that reads back as this very text, if the protocol can carry it. */
export function parseExactNumber(text: string): number | undefined {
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
