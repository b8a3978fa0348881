// The places where plugins take part in what the shell does.

import type { CanvasEdge, CanvasNode } from "@canvas-hub/client";
import type { ComponentType } from "react";
import type { Editor } from "../editor/editor.ts";
import type { NodeLike } from "../editor/nodeTraits.ts";
import type { PlacedEdge } from "../editor/renderList.ts";

export interface EdgeStyle {
  className?: string;
  /** As SVG's `stroke-dasharray`. */
  dashes?: string;
  /** Its tooltip. */
  title?: string;
  /** If it leads to the right, it leaves by the side even when its target is far above or below. */
  prefersSides?: boolean;
}

export type EdgeStyler = (
  edge: CanvasEdge,
  source: CanvasNode,
  target: CanvasNode,
) => EdgeStyle | undefined;

/** Gives the node that pasted text should become, or undefined to leave the text to others. */
export type PasteHandler = (
  text: string,
  html: string,
) => (NodeLike & Partial<CanvasNode>) | undefined;

export const edgeStylers: EdgeStyler[] = [];
export const pasteHandlers: PasteHandler[] = [];
export const openListeners: ((editor: Editor) => void)[] = [];
/** Drawn in the canvas's coordinates, above the nodes. */
export const overlays: { id: number; View: ComponentType }[] = [];
/** Shown under the top bar. */
export const banners: typeof overlays = [];

export function edgeStyleOf({ edge, source, target }: PlacedEdge): EdgeStyle {
  for (const styler of edgeStylers) {
    const style = styler(edge, source.node, target.node);
    if (style) return style;
  }
  return {};
}
