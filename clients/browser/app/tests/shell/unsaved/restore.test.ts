import type { CanvasNode } from "@canvas-hub/client";
import { expect, test } from "vitest";
import { isRestorable, restoration } from "../../../src/shell/unsaved/restore.ts";
import type { Unsaved } from "../../../src/shell/unsaved/store.ts";
import { edge, node, viewerOf } from "../../support/canvas.ts";

const offerOf = (lost: CanvasNode, more: Partial<Unsaved> = {}) =>
  ({
    kind: "node",
    id: lost.id,
    node: { ...lost, corner: { x: 510, y: 520 } },
    ...more,
  }) as Unsaved;
const card = node("card", { parent: "area", x: 10, y: 20 });

test("a node whose area is gone comes back where it was on the canvas", () => {
  expect(restoration(viewerOf([]), [offerOf(card)])).toMatchObject([
    { payload: { parent: null, x: 510, y: 520 } },
  ]);
});

test("a parent comes back before its child, and an edge only if both ends are there", () => {
  const edges = [edge("card", "other"), edge("card", "gone")];
  const commands = restoration(viewerOf([node("other")]), [
    offerOf(card, { edges }),
    offerOf(node("area")),
  ]);
  expect(commands).toMatchObject([
    { payload: { id: "area" } },
    { payload: { id: "card", parent: "area", x: 10 } },
    { payload: { id: "card-other" } },
  ]);
});

test("a node that is there is never overwritten", () => {
  expect(isRestorable(viewerOf([card]), offerOf(card))).toBe(false);
});
