import { useRef } from "react";
import { originsOf } from "./identity.ts";

/**
 * A key for each item that stays with it through others' edits, and where the item with a key is
 * in a later state of the list: -1 if it is gone.
 */
export function useItemKeys(items: unknown[]): [number[], (key: number, now: unknown[]) => number] {
  const known = useRef({ items: [] as unknown[], keys: [] as number[], count: 0 }).current;
  known.keys = originsOf(known.items, items).map((from) => known.keys[from ?? -1] ?? known.count++);
  known.items = items;
  const indexOf = (key: number, now: unknown[]) =>
    originsOf(known.items, now).indexOf(known.keys.indexOf(key));
  return [known.keys, indexOf];
}
