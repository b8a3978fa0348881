// Nodes in an order that people choose. Each has a fractional index in `data.order`, so a move
// changes one node, and moves that are made at the same time are all kept.

import { generateKeyBetween } from "fractional-indexing";
import type { CanvasNode } from "./types.ts";
import { crc32 } from "./values.ts";

type Ordered = Pick<CanvasNode, "id" | "x" | "y"> & { readonly data: object };

const RANDOM_BITS = 24;
const FARTHEST = 4e9;
const keys = new WeakMap<Ordered, string>();

/** Sort nodes by `data.order`. Those without one are in reading order on the canvas. */
export function inOrder<Node extends Ordered>(nodes: Iterable<Node>): Node[] {
  return [...nodes].sort((a, b) => compare(keyOf(a), keyOf(b)) || compare(a.id, b.id));
}

/** The `order` that puts a node at `index` among the nodes `ids`. By default, after them all. */
export function orderAt(
  canvas: { readonly nodes: ReadonlyMap<string, Ordered> },
  ids: Iterable<string>,
  index = Infinity,
): string {
  const taken = inOrder([...ids].flatMap((id) => canvas.nodes.get(id) ?? [])).map(keyOf);
  let low = taken[Math.min(index, taken.length) - 1] ?? null;
  let high = taken.find((key) => low === null || key > low) ?? null;
  let key = generateKeyBetween(low, high);
  // A random place in the gap, so that two clients that choose the same gap get different keys.
  high ??= generateKeyBetween(key, null);
  low ??= generateKeyBetween(null, key);
  for (let bit = 0; bit < RANDOM_BITS; bit++) {
    if (Math.random() < 0.5) low = key;
    else high = key;
    key = generateKeyBetween(low, high);
  }
  return key;
}

function keyOf(node: Ordered): string {
  let key = keys.get(node);
  if (key === undefined) {
    const { order } = node.data as { order?: unknown };
    key = isKey(order) ? order : `a0${digits(node.y)}${digits(node.x)}${crc32(node.id)}V`;
    keys.set(node, key);
  }
  return key;
}

function isKey(value: unknown): value is string {
  if (typeof value !== "string" || !/^[A-Za-z][A-Za-z\d]+$/.test(value)) return false;
  try {
    generateKeyBetween(value, null);
    return true;
  } catch {
    return false;
  }
}

function digits(coordinate: number): string {
  const near = Math.max(-FARTHEST, Math.min(Math.round(coordinate), FARTHEST));
  return String(near + FARTHEST).padStart(10, "0");
}

function compare(one: string, other: string): number {
  return one < other ? -1 : Number(one > other);
}
