// A `source_ref` cites a place in a document. Any node may have one, and one plugin shows them.

import type { CanvasNode, SourceRef } from "@canvas-hub/client";
import type { ComponentType, MouseEvent, PointerEvent } from "react";
import { DRAG_THRESHOLD } from "../canvas/drag.ts";
import type { Editor } from "../editor/editor.ts";
import type { Check, CheckSubject } from "./checks.ts";

export interface SourceViewer {
  /** The panel that shows sources. */
  panel: string;
  show(editor: Editor, source: SourceRef, subject?: CheckSubject): void;
  /** Shows the sources of a node, or of a workflow's run. */
  trace(editor: Editor, result: string): Promise<void>;
  /** Stands beside the chip of a node that has a citation. */
  Remark?: ComponentType<{ node: CanvasNode }>;
  /** It must give the same object for as long as nothing changes. */
  checkOf?(editor: Editor, subject: CheckSubject): Check;
  /** Has the subject checked, and calls the listener at each change. Returns what stops that. */
  watch?(editor: Editor, subject: CheckSubject, listener: () => void): () => void;
}

let viewer: SourceViewer | undefined;

export function setSourceViewer(given: SourceViewer): void {
  viewer = given;
}

export function sourceViewer(): SourceViewer | undefined {
  return viewer;
}

// The pane may cover what was clicked, so it waits to see whether a second click follows.
const DOUBLE_CLICK_MS = 300;

export function isSlug(value: unknown): value is string {
  return typeof value === "string" && /^[a-z0-9][a-z0-9._-]{0,62}$/.test(value);
}

/** Null for one that is too malformed to follow. */
export function sourceIn(value: unknown): SourceRef | null {
  const { slug, page, quote } = (value ?? {}) as SourceRef;
  const isSound = isSlug(slug) && Number.isInteger(page) && typeof (quote ?? "") === "string";
  return isSound && page > 0 ? (value as SourceRef) : null;
}

export function showSource(editor: Editor, source: SourceRef, subject?: CheckSubject): void {
  viewer?.show(editor, source, subject);
}

let pressedAt = { x: 0, y: 0 };
let opening = 0;

/**
 * Handlers that make a plain click show a source, as well as select. While another panel is open,
 * a click is taken to be for that panel.
 */
export function sourceClickHandlers(editor: Editor, cited: unknown, subject?: CheckSubject) {
  const source = sourceIn(cited);
  if (!source || !viewer) return undefined;
  const reader = viewer.panel;
  return {
    onPointerDownCapture({ clientX, clientY }: PointerEvent) {
      pressedAt = { x: clientX, y: clientY };
      clearTimeout(opening);
    },
    onClickCapture(event: MouseEvent) {
      const { clientX, clientY, detail, shiftKey, metaKey, ctrlKey } = event;
      const hasMoved = Math.hypot(clientX - pressedAt.x, clientY - pressedAt.y) >= DRAG_THRESHOLD;
      if (hasMoved || detail > 1 || shiftKey || metaKey || ctrlKey) return;
      if ((event.target as Element).closest(".nodrag:not([role=grid]), .dot")) return;
      const show = () => {
        const { editing, panel } = editor.state;
        if (!editing && (panel ?? reader) === reader) showSource(editor, source, subject);
      };
      if (editor.state.panel === reader) show();
      else opening = window.setTimeout(show, DOUBLE_CLICK_MS);
    },
  };
}
