// One plugin takes comments. The shell and other plugins offer it their places.

import type { BBox, NewAnchor } from "@canvas-hub/client";
import type { ComponentType, CSSProperties } from "react";
import type { Editor } from "../editor/editor.ts";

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
