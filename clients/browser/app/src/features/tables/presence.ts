// The cell that each person is at, as their presence tells.

import type { JsonObject } from "@canvas-hub/client";
import type { Editor } from "../../plugin-api/index.ts";
import type { CellId } from "./selection.ts";

/** In the table `id`. */
type ActiveCell = CellId & { id: string };

/** With no cell, it stops showing one in this table. */
export function shareCell({ collaborators }: Editor, id: string, cell?: CellId): void {
  if (cell) collaborators.shareValue("cell", { id, ...cell });
  else if (activeCellIn(collaborators.shared)?.id === id) collaborators.shareValue("cell", null);
}

export function activeCellIn(presence: JsonObject): ActiveCell | null {
  const { id, row, column } = (presence.cell ?? {}) as ActiveCell;
  const isWhole = [id, row === null ? "" : row, column].every((each) => typeof each === "string");
  return isWhole ? { id, row, column } : null;
}
