import type { HubError } from "@canvas-hub/client";
import { errorMessage } from "../hub.ts";

export const DELETED = "Someone deleted it.";
export const NO_ACCESS = "You may no longer edit this workspace.";
export const NO_WORKSPACE = "The workspace was deleted.";
export const IN_THE_PAST = "An earlier version cannot be edited.";

const REASONS = new Map([
  ["NODE_NOT_FOUND", "Someone deleted the node that you changed."],
  ["EDGE_NOT_FOUND", "Someone deleted that edge."],
  ["PATH_NOT_FOUND", "Someone deleted the row, column or item that it was in."],
  ["PRECONDITION_FAILED", "Someone else changed or deleted it first."],
  ["PARENT_CYCLE", "Someone else moved it first, and an area cannot be inside itself."],
  ["ACCESS_DENIED", NO_ACCESS],
  ["WORKSPACE_NOT_FOUND", NO_WORKSPACE],
]);

/** Why an edit was refused, for its author. */
export function reasonFor(error: HubError): string {
  return REASONS.get(error.code) ?? errorMessage(error);
}
