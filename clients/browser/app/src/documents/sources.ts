// What a `source_ref` points at, and going there.

import type { BBox, SourceRef, Trace } from "@canvas-hub/client";
import type { MouseEvent, PointerEvent } from "react";
import { SLOP } from "../canvas/drag.ts";
import type { Editor } from "../canvas/editor.ts";
import { HUB } from "../hub.ts";

/** What the reader shows. Each request is a new object, so that the same one scrolls back. */
export interface Reading {
  slug: string;
  source?: SourceRef;
  /** The search that led here. */
  query?: string;
  /** The sources of a result, of which this is one. */
  trace?: Trace;
}

export const READER = "documents";

// The pane may cover what was clicked, so it waits to see whether a second click follows.
const DOUBLE_CLICK_MS = 300;

export function isSlug(value: unknown): value is string {
  return typeof value === "string" && /^[a-z0-9][a-z0-9._-]{0,62}$/.test(value);
}

export function boxIn(value: unknown): BBox | null {
  const isBox = Array.isArray(value) && value.length === 4 && value.every(Number.isFinite);
  return isBox ? (value as BBox) : null;
}

/** Null for one that is too malformed to follow. */
export function sourceIn(value: unknown): SourceRef | null {
  const { slug, page, quote } = (value ?? {}) as SourceRef;
  const isSound = isSlug(slug) && Number.isInteger(page) && typeof (quote ?? "") === "string";
  return isSound && page > 0 ? (value as SourceRef) : null;
}

export function pageUrl({ client }: Editor, slug: string, page: number, scale: number): string {
  const route = `api/workspaces/${client.meta.slug}/documents/${slug}/pages/${page}.png`;
  return new URL(`${route}?scale=${scale}`, HUB).href;
}

export function read(editor: Editor, reading: Reading): void {
  editor.set({ panel: READER, reading });
}

export function showSource(editor: Editor, source: SourceRef): void {
  read(editor, { slug: source.slug, source });
}

let pressedAt = { x: 0, y: 0 };
let opening = 0;

/**
 * Handlers that make a plain click show a source, as well as select. While another panel is open,
 * a click is taken to be for that panel.
 */
export function following(editor: Editor, cited: unknown) {
  const source = sourceIn(cited);
  if (!source) return undefined;
  return {
    onPointerDownCapture({ clientX, clientY }: PointerEvent) {
      pressedAt = { x: clientX, y: clientY };
      clearTimeout(opening);
    },
    onClickCapture(event: MouseEvent) {
      const { clientX, clientY, detail, shiftKey, metaKey, ctrlKey } = event;
      const hasMoved = Math.hypot(clientX - pressedAt.x, clientY - pressedAt.y) >= SLOP;
      if (hasMoved || detail > 1 || shiftKey || metaKey || ctrlKey) return;
      if ((event.target as Element).closest(".nodrag:not([role=grid]), .dot")) return;
      const show = () => {
        const { editing, panel } = editor.state;
        if (!editing && (panel ?? READER) === READER) showSource(editor, source);
      };
      if (editor.state.panel === READER) show();
      else opening = window.setTimeout(show, DOUBLE_CLICK_MS);
    },
  };
}
