import type { CanvasNode } from "@canvas-hub/client";
import { firstLineOf, textOf } from "../../ui/words.ts";

export function hasOwnLabel({ label, data }: CanvasNode): boolean {
  return label !== "" && label !== firstLineOf(textOf(data.text));
}

/** A label that only repeats the first line, as an imported note's does, goes on doing so. */
export function withText(node: CanvasNode, text: string) {
  const isRepeat = node.label !== "" && !hasOwnLabel(node);
  return { label: isRepeat ? firstLineOf(text) : undefined, data: { text } };
}
