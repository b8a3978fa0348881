// Between a page's points and its sheet on the screen.

import type { BBox, DocumentPage } from "@canvas-hub/client";
import type { CSSProperties } from "react";
import type { Point } from "../../../plugin-api/index.ts";

export function placeOn(page: DocumentPage, [left, top, right, bottom]: BBox): CSSProperties {
  return {
    left: `${(left / page.width) * 100}%`,
    top: `${(top / page.height) * 100}%`,
    width: `${((right - left) / page.width) * 100}%`,
    height: `${((bottom - top) / page.height) * 100}%`,
  };
}

/** The point of the page that is nearest to the pointer, as a box with no size. */
export function cornerAt(page: DocumentPage, sheet: Element, { x, y }: Point): BBox {
  const { left, top, width, height } = sheet.getBoundingClientRect();
  const within = (share: number, length: number) =>
    Math.round(Math.min(Math.max(share, 0), 1) * length * 10) / 10;
  const across = within((x - left) / width, page.width);
  const down = within((y - top) / height, page.height);
  return [across, down, across, down];
}
