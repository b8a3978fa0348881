// What the editor of one canvas keeps in its store.

import type { JsonObject, Status } from "@canvas-hub/client";
import type { Names } from "../people/names.ts";
import type { Point, Rect } from "./geometry.ts";

export interface Collaborator {
  session: string;
  /** Of their identity. */
  id: string;
  name: string;
  color: string;
  cursor: Point | null;
  caret: Caret | null;
  /** The part of the canvas that is on their screen. */
  view: Rect | null;
  /** All that they sent, unchecked. Plugins read their own keys from it. */
  presence: JsonObject;
}

/** A selection in a text. Its ends are anchors of that `SharedText`. */
export interface Caret {
  id: string;
  field: string;
  anchor: string;
  head: string;
}

export type ModifierKeys = Pick<MouseEvent, "shiftKey" | "metaKey" | "ctrlKey">;

export interface CanvasSelection {
  nodes: ReadonlySet<string>;
  edges: ReadonlySet<string>;
}

export interface EditorState {
  title: string;
  status: Status;
  pending: number;
  /** Why the hub cannot store the pending edits for now. */
  storageProblem: string | null;
  /** A box is open whose text is sent only when it is left. */
  hasDraft: boolean;
  canUndo: boolean;
  canRedo: boolean;
  /** False while the past is shown. */
  mayEdit: boolean;
  mayComment: boolean;
  /** May rename and delete the workspace. */
  mayManage: boolean;
  /** The version that is shown in place of the present. */
  pastVersion: number | null;
  /** The nodes whose children this person has put out of sight. */
  folded: ReadonlySet<string>;
  isEmpty: boolean;
  selection: CanvasSelection;
  editing: { id: string; field: string; isEdge: boolean } | null;
  /** The node that a drag would end in. */
  dropTarget: string | null;
  collaborators: Collaborator[];
  /** The session whose view this one follows. */
  following: string | null;
  /** By id, for those who have an account. */
  names: Names;
  /** By node, someone else who has it selected. */
  remoteSelections: ReadonlyMap<string, Collaborator>;
  /** Where on the screen the context menu is open. */
  menuAt: Point | null;
  tool: "select" | "hand";
  panel: string | null;
  dialog: "search" | "connect" | "shortcuts" | "share" | null;
}
