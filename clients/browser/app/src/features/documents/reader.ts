// What the Documents panel shows.

import type { BBox, SourceRef, Trace } from "@canvas-hub/client";
import { createStore, useStore } from "zustand";
import type { CheckSubject, Editor } from "../../plugin-api/index.ts";
import { HUB_URL, perEditor, useEditor } from "../../plugin-api/index.ts";

/** What the reader shows. Each request is a new object, so that the same one scrolls back. */
export interface Reading {
  slug: string;
  source?: SourceRef;
  /** What cites it. */
  subject?: CheckSubject;
  /** The search that led here. */
  query?: string;
  /** The sources of a result, of which this is one. */
  trace?: Trace;
  /** The slug of the revision whose changes are listed beside it. */
  review?: string;
}

export const DOCUMENT = "pdf:document";
export const READER = "documents";

export function boxIn(value: unknown): BBox | null {
  const isBox = Array.isArray(value) && value.length === 4 && value.every(Number.isFinite);
  return isBox ? (value as BBox) : null;
}

export function pageUrl({ client }: Editor, slug: string, page: number, scale: number): string {
  const route = `api/workspaces/${client.meta.slug}/documents/${slug}/pages/${page}.png`;
  return new URL(`${route}?scale=${scale}`, HUB_URL).href;
}

const readingOf = perEditor(() => createStore<Reading | null>(() => null));

export function useReading(): Reading | null {
  return useStore(readingOf(useEditor()));
}

/** Opens the panel at a document, or with null at the list of all of them. */
export function read(editor: Editor, reading: Reading | null): void {
  readingOf(editor).setState(reading, true);
  editor.set({ panel: READER });
}
