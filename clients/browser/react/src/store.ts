"use client";

import type { Unsubscribe } from "@canvas-hub/client/core";
import { useInsertionEffect, useMemo, useRef, useSyncExternalStore } from "react";

export type Subscribe = (listener: () => void) => Unsubscribe;
export type IsEqual<Value> = (one: Value, other: Value) => boolean;

/** For a value that stays the same object until it changes. */
export function useStore<Value>(subscribe: Subscribe, read: () => Value): Value {
  return useSyncExternalStore(subscribe, read, read);
}

/** Selects again whenever `revision` gives something new, and keeps a result that is equal. */
export function useSelection<Value>(
  subscribe: Subscribe,
  revision: () => unknown,
  select: () => Value,
  isEqual: IsEqual<Value> = isShallowEqual,
): Value {
  const shown = useRef<{ value: Value } | null>(null);
  const read = useMemo(() => {
    let last: { at: unknown; value: Value } | undefined;
    return () => {
      const at = revision();
      if (last && last.at === at) return last.value;
      const [old, value] = [last ?? shown.current, select()];
      last = { at, value: old && isEqual(old.value, value) ? old.value : value };
      return last.value;
    };
  }, [revision, select, isEqual]);
  const value = useStore(subscribe, read);
  useInsertionEffect(() => {
    shown.current = { value };
  }, [value]);
  return value;
}

const revisions = new WeakMap<object, { count: number }>();

/** A count of the changes to something that changes in place. The listener ends with `source`. */
export function revisionOf(source: object, subscribe: Subscribe): number {
  const known = revisions.get(source);
  if (known) return known.count;
  const revision = { count: 0 };
  subscribe(() => revision.count++);
  revisions.set(source, revision);
  return 0;
}

export function useLatest<Value>(value: Value): { readonly current: Value } {
  const latest = useRef(value);
  useInsertionEffect(() => {
    latest.current = value;
  });
  return latest;
}

/** Arrays and plain objects are equal if their members are the same. */
function isShallowEqual(one: unknown, other: unknown): boolean {
  if (Object.is(one, other)) return true;
  if (!isPlain(one) || !isPlain(other) || Array.isArray(one) !== Array.isArray(other)) return false;
  const keys = Object.keys(one);
  return (
    keys.length === Object.keys(other).length &&
    keys.every((key) => Object.hasOwn(other, key) && Object.is(one[key], other[key]))
  );
}

function isPlain(value: unknown): value is Record<string, unknown> {
  return Array.isArray(value) || (!!value && Object.getPrototypeOf(value) === Object.prototype);
}
