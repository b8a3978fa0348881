// One plugin takes comments. The shell and other plugins offer it their places.

import type { BBox, NewAnchor } from "@canvas-hub/client";
import { MessageSquarePlus } from "lucide-react";
import type { ComponentType, CSSProperties } from "react";
import type { Editor } from "../editor/editor.ts";
import type { Action } from "./actions.ts";

export interface PagePinsProps {
  slug: string;
  page: number;
  /** Where a box of the page is on its sheet. */
  over(box: BBox): CSSProperties;
}

export interface Commenter {
  /** Opens a box for the first comment of a thread. */
  start(editor: Editor, anchor: NewAnchor): void;
  /** The pins on one page of a document. */
  PagePins?: ComponentType<PagePinsProps>;
}

let present: Commenter | undefined;

export function setCommenter(given: Commenter): void {
  present = given;
}

export function commenter(): Commenter | undefined {
  return present;
}

export function canComment(editor: Editor): boolean {
  return present !== undefined && editor.state.mayComment;
}

/** On the one selected node, or else where the pointer is. */
export const COMMENT: Action = {
  title: "Comment",
  icon: MessageSquarePlus,
  group: "View",
  keys: [],
  inMenu: true,
  isAvailable: (state) => state.mayComment,
  run(editor) {
    const [node, another] = editor.state.selection.nodes;
    const { x, y } = editor.camera.focus;
    const isOnNode = node !== undefined && another === undefined;
    const anchor = isOnNode ? { node } : { x: Math.round(x), y: Math.round(y) };
    if (canComment(editor)) present?.start(editor, anchor);
  },
};
