import type { CanvasNode } from "@canvas-hub/client";
import { textOf } from "../../ui/words.ts";

/** As an import of JSON Canvas names a note. */
function titleOf(text: string): string {
  const first = text.trim().split("\n", 1)[0] ?? "";
  return [...first.replace(/^#+/, "").trim()].slice(0, 200).join("");
}

type Content = Pick<CanvasNode, "label" | "data">;

export function hasOwnLabel({ label, data }: Content): boolean {
  return label !== "" && label !== titleOf(textOf(data.text));
}

/** A label that only repeats the first line goes on doing so. */
export function withText(node: Content, text: string) {
  return { label: hasOwnLabel(node) ? undefined : titleOf(text), data: { text } };
}
