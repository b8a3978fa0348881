// Carries a tab's undo stacks across a reload. They are in `sessionStorage` only while no client
// has them, so a tab that is duplicated begins with stacks of its own.

import type { StacksData } from "./undo.ts";

const FORMAT = 1;

export interface TabUndo {
  stack: string;
  holder: string;
  stacks: StacksData;
}

export function takeTabUndo(place: string): TabUndo | undefined {
  try {
    const kept = JSON.parse(sessionStorage.getItem(keyOf(place)) ?? "null");
    sessionStorage.removeItem(keyOf(place));
    return kept?.format === FORMAT ? kept : undefined;
  } catch {
    return undefined;
  }
}

/** If there is no room, the steps are kept without what it takes to show their undoing. */
export function leaveTabUndo(place: string, kept: TabUndo): void {
  for (const leftOut of [undefined, "records"]) {
    try {
      const text = JSON.stringify({ format: FORMAT, ...kept }, (key, value) =>
        key === leftOut ? null : value,
      );
      sessionStorage.setItem(keyOf(place), text);
      return;
    } catch {}
  }
}

function keyOf(place: string): string {
  return `canvas-hub undo ${place}`;
}
