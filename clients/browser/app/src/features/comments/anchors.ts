// Where a thread's anchor is now, and what to call it.

import {
  type CanvasNode,
  locateQuote,
  rowHandle,
  Table,
  type ThreadAnchor,
} from "@canvas-hub/client";
import type { Editor, Point } from "../../plugin-api/index.ts";
import { goToNode, nameOf, showSource, textOf, typeOf } from "../../plugin-api/index.ts";

export interface AnchorState {
  title: string;
  quote?: string;
  /** What is gone, if anything. */
  gone?: string;
}

export function textIn(node: CanvasNode, field: string): string {
  const value = node.data[field] ?? (field === "label" ? node.label : "");
  return typeof value === "string" ? value : "";
}

export function describeAnchor(anchor: ThreadAnchor, node: CanvasNode | undefined): AnchorState {
  const { row, text, place } = anchor;
  if (place) return { title: `${place.slug}, page ${place.page}`, quote: place.quote ?? undefined };
  if (anchor.node == null)
    return { title: anchor.x == null ? "This workspace" : "A point on the canvas" };
  if (!node)
    return { title: anchor.label || "A node", quote: text?.quote, gone: "The node was deleted." };
  const title = nameOf(node);
  if (row != null) {
    const table = Table.of(node.data);
    if (table.indexOf(row) < 0)
      return { title, quote: anchor.row_label ?? undefined, gone: "The row was deleted." };
    return { title: `${title}, row ${table.indexOf(row) + 1}`, quote: textOf(table.row(row)?.key) };
  }
  if (!text) return { title };
  const now = textIn(node, text.field);
  const range = locateQuote(now, text);
  return range
    ? { title, quote: now.slice(...range) }
    : { title, quote: text.quote, gone: "The text was deleted." };
}

/** Where its pin stands on the canvas, if it has one. */
export function pointOf(
  { scene, canvas }: Editor,
  { node, row, x, y }: ThreadAnchor,
): Point | null {
  if (node == null) return x == null || y == null ? null : { x, y };
  const box = canvas.nodes.has(node) ? scene.boxes.get(scene.visibleIdOf(node)) : undefined;
  if (!box) return null;
  const isRow = row != null && box.node.id === node;
  const down = isRow ? typeOf(box.node).anchor?.(box.node, rowHandle(row), box.scrollTop) : 0;
  return { x: box.x + box.width, y: box.y + (down ?? 0) };
}

/** By slug, the node that stands for each PDF. */
export function documentNodes({ canvas }: Editor): Map<unknown, string> {
  const documents = [...canvas.nodes.values()].filter((it) => it.node_type === "pdf:document");
  return new Map(documents.map(({ id, data }) => [data.slug, id]));
}

export function showAnchor(editor: Editor, { node, place, x, y }: ThreadAnchor): void {
  if (place)
    showSource(editor, { slug: place.slug, page: place.page, bbox: place.bbox ?? undefined });
  else if (node != null && editor.canvas.nodes.has(node)) goToNode(editor, node);
  else if (x != null && y != null) editor.camera.centerOn({ x, y });
}
