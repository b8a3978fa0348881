import type { CanvasNode } from "@canvas-hub/client";
import type { Editor } from "../../plugin-api/index.ts";
import { firstLineOf, textOf } from "../../plugin-api/index.ts";

export function hasOwnLabel({ label, data }: CanvasNode): boolean {
  return label !== "" && label !== firstLineOf(textOf(data.text));
}

/** A label that only repeats the first line, as an imported note's does, goes on doing so. */
export function keepLabel(editor: Editor, id: string, text: string, before: string): void {
  const [old, label] = [editor.client.nodes.get(id)?.label, firstLineOf(text)];
  if (old && old !== label && old === firstLineOf(before)) editor.label(id, label, old);
}
