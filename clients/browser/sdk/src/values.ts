// The values that mean the same in both codecs and in the hub's storage.

import { invalid, limitExceeded } from "./errors.ts";
import type { JsonObject } from "./types.ts";

/** The levels that may lie around a value in a call's input or output. */
export const CALL_WRAPPING = 5;

const UTF8 = new TextEncoder();
const MAX_ID_LENGTH = 128;
const SLUG = /^[a-z0-9][a-z0-9._-]{0,62}$/;
// From here up, JSON writes a whole number with an exponent, and the hub reads it as a float.
const FIRST_WITH_EXPONENT = 1e21;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function isSlug(value: unknown): value is string {
  return typeof value === "string" && SLUG.test(value);
}

export function isId(value: unknown): value is string {
  if (typeof value !== "string" || !value || !value.isWellFormed()) return false;
  return value.length <= MAX_ID_LENGTH || [...value.slice(0, 300)].length <= MAX_ID_LENGTH;
}

/** A UUID that sorts by time. `crypto.randomUUID` is missing on pages served without TLS. */
export function newId(): string {
  const random = Array.from(crypto.getRandomValues(new Uint8Array(10)), (byte, place) =>
    (place === 2 ? 0x80 | (byte & 0x3f) : byte).toString(16).padStart(2, "0"),
  ).join("");
  const digits = `${Date.now().toString(16).padStart(12, "0")}7${random.slice(1)}`;
  return digits.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

/**
 * A copy of a value, refusing whatever JSON would change in silence. Fields that are undefined
 * are left out. The outer `wrapping` levels do not count towards `maxDepth`.
 */
export function checkedCopy<Value>(value: Value, maxDepth: number, wrapping = 0): Value {
  const path: string[] = [];
  const invalidAt = (problem: string) => invalid(`${problem} - at \`$${path.join("")}\``);

  function within(step: string, item: unknown): unknown {
    path.push(step);
    const copied = copy(item);
    path.pop();
    return copied;
  }

  function copy(item: unknown): unknown {
    if (item === null || typeof item === "boolean") return item;
    if (typeof item === "string") {
      if (!item.isWellFormed())
        throw invalidAt("text holds a lone surrogate, which is not Unicode");
      return item;
    }
    if (typeof item === "number") {
      if (!Number.isFinite(item)) throw invalidAt("numbers must be finite, not NaN or infinity");
      if (Math.abs(item) > Number.MAX_SAFE_INTEGER && Math.abs(item) < FIRST_WITH_EXPONENT) {
        throw invalidAt("integers must lie within ±(2^53 - 1); send a larger one as text");
      }
      return item;
    }
    const kind = Object.prototype.toString.call(item).slice(8, -1);
    if (kind !== "Object" && kind !== "Array") {
      throw invalidAt(`a value of type ${kind} cannot be sent as JSON`);
    }
    if (path.length >= maxDepth + wrapping) {
      throw limitExceeded("max_depth", maxDepth, "values are nested too deeply");
    }
    if (Array.isArray(item)) return Array.from(item, (each, index) => within(`[${index}]`, each));
    const fields = Object.entries(item as object).filter(([, each]) => each !== undefined);
    return Object.fromEntries(fields.map(([key, each]) => [copy(key), within(`.${key}`, each)]));
  }

  return copy(value) as Value;
}

/** RFC 7386. It goes through a Map, where a key such as `__proto__` is a key like any other. */
export function mergePatch(target: unknown, patch: JsonObject): JsonObject {
  const merged = new Map(isObject(target) ? Object.entries(target) : []);
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key);
    else merged.set(key, isObject(value) ? mergePatch(merged.get(key), value) : value);
  }
  return Object.fromEntries(merged);
}

export function isEqual(one: unknown, other: unknown): boolean {
  if (one === other) return true;
  if (typeof one !== "object" || typeof other !== "object" || !one || !other) return false;
  if (Array.isArray(one) || Array.isArray(other)) {
    const [items, others] = [one, other] as [unknown[], unknown[]];
    const areLists = Array.isArray(one) && Array.isArray(other) && one.length === other.length;
    return areLists && items.every((item, at) => isEqual(item, others[at]));
  }
  const fields = Object.entries(one);
  return (
    fields.length === Object.keys(other).length &&
    fields.every(
      ([key, each]) => Object.hasOwn(other, key) && isEqual(each, Reflect.get(other, key)),
    )
  );
}

/**
 * By code point, as the hub sorts. The default order is by UTF-16 unit, which differs for emoji.
 */
export function sorted(texts: Iterable<string>): string[] {
  return [...texts].sort((one, other) => {
    let at = 0;
    while (at < one.length && one[at] === other[at]) at++;
    return (one.codePointAt(at) ?? -1) - (other.codePointAt(at) ?? -1);
  });
}

/** Of its UTF-8. */
export function crc32(text: string): number {
  let crc = -1;
  for (const byte of UTF8.encode(text)) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}
