// Carries a tab's undo stacks across a reload. They are in `sessionStorage` only while no client
// has them, so a tab that is duplicated begins with stacks of its own.

import type { UndoStacksData } from "./undo.ts";

const FORMAT = 1;

export interface SavedUndo {
  stack: string;
  holder: string;
  stacks: UndoStacksData;
}

export function takeSavedUndo(workspaceUrl: string): SavedUndo | undefined {
  try {
    const kept = JSON.parse(sessionStorage.getItem(keyOf(workspaceUrl)) ?? "null");
    sessionStorage.removeItem(keyOf(workspaceUrl));
    return kept?.format === FORMAT ? kept : undefined;
  } catch {
    return undefined;
  }
}

/** If there is no room, the steps are kept without what it takes to show their undoing. */
export function saveUndo(workspaceUrl: string, kept: SavedUndo): void {
  for (const leftOut of [undefined, "records"]) {
    try {
      const text = JSON.stringify({ format: FORMAT, ...kept }, (key, value) =>
        key === leftOut ? null : value,
      );
      sessionStorage.setItem(keyOf(workspaceUrl), text);
      return;
    } catch {}
  }
}

function keyOf(workspaceUrl: string): string {
  return `canvas-hub undo ${workspaceUrl}`;
}
