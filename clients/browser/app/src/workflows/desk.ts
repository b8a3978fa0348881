// What the workflow panel is turned to. It outlasts the panel, so that nothing typed is lost.

import type { JsonObject } from "@canvas-hub/client";
import { createStore, type StoreApi } from "zustand";
import type { Editor } from "../canvas/editor.ts";
import type { Point } from "../canvas/geometry.ts";

export const WORKFLOW_PANEL = "workflow";

export interface Desk {
  /** The last one that was selected, or had something in it selected. */
  workflow: string | null;
  tab: "build" | "run";
  /** An edge that was let go on the canvas, and waits for a step to end at. */
  loose: { from: string; at: Point } | null;
  query: string;
  /** What is filled in, by the workflow whose Begin asks or by the question. */
  forms: ReadonlyMap<string, JsonObject>;
}

const desks = new WeakMap<Editor, StoreApi<Desk>>();

export function deskOf(editor: Editor): StoreApi<Desk> {
  const desk =
    desks.get(editor) ??
    createStore<Desk>(() => ({
      workflow: null,
      tab: editor.client.may("write") ? "build" : "run",
      loose: null,
      query: "",
      forms: new Map(),
    }));
  desks.set(editor, desk);
  return desk;
}

export function openDesk(editor: Editor, change: Partial<Desk>): void {
  deskOf(editor).setState(change);
  editor.set({ panel: WORKFLOW_PANEL });
}
