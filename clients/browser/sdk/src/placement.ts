// Free positions for new nodes: rule C3 of the protocol.

import type { CanvasNode } from "./types.ts";

const COLUMNS = 8;
const ASSUMED_WIDTH = 200;
const ASSUMED_HEIGHT = 120;
const SLOT_WIDTH = 240;
const SLOT_HEIGHT = 160;

/** The last slot that a node reaches, or -1. */
export function lastSlot(node: CanvasNode): number {
  const right = node.x + (node.width ?? ASSUMED_WIDTH);
  const bottom = node.y + (node.height ?? ASSUMED_HEIGHT);
  if (right <= 0 || bottom <= 0) return -1;
  const column = Math.min(Math.ceil(right / SLOT_WIDTH), COLUMNS) - 1;
  return (Math.ceil(bottom / SLOT_HEIGHT) - 1) * COLUMNS + column;
}

export function positionAfter(slot: number, width?: number | null): { x: number; y: number } {
  const row = Math.floor((slot + 1) / COLUMNS);
  const x = ((slot + 1) % COLUMNS) * SLOT_WIDTH;
  const isTooWide = x > 0 && x + (width ?? ASSUMED_WIDTH) > COLUMNS * SLOT_WIDTH;
  return isTooWide ? { x: 0, y: (row + 1) * SLOT_HEIGHT } : { x, y: row * SLOT_HEIGHT };
}
