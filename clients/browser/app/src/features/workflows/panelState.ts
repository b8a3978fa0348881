// What the workflow panel shows. It outlasts the panel, so that nothing typed is lost.

import type { JsonObject } from "@canvas-hub/client";
import { createStore } from "zustand";
import type { Editor, Point } from "../../plugin-api/index.ts";
import { perEditor } from "../../plugin-api/index.ts";

export const WORKFLOW_PANEL = "workflow";

export interface WorkflowPanelState {
  /** The last one that was selected, or had something in it selected. */
  workflow: string | null;
  tab: "build" | "run";
  /** An edge that was let go on the canvas, and waits for a step to end at. */
  openEdge: { from: string; at: Point } | null;
  query: string;
  /** What is filled in, by the workflow whose Begin asks or by the question. */
  forms: ReadonlyMap<string, JsonObject>;
}

export const panelStateOf = perEditor(({ client }) =>
  createStore<WorkflowPanelState>(() => ({
    workflow: null,
    tab: client.may("write") ? "build" : "run",
    openEdge: null,
    query: "",
    forms: new Map(),
  })),
);

export function openWorkflowPanel(editor: Editor, change: Partial<WorkflowPanelState>): void {
  panelStateOf(editor).setState(change);
  editor.set({ panel: WORKFLOW_PANEL });
}

export function showStep(editor: Editor, node: string): void {
  editor.viewState.unfoldTo(node);
  editor.select([node]);
  panelStateOf(editor).setState({ tab: "build" });
  editor.camera.panTo(node);
}
