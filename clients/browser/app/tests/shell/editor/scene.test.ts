import type { CanvasNode } from "@canvas-hub/client";
import { expect, test } from "vitest";
import "../../support/features.ts";
import { Scene } from "../../../src/shell/editor/scene.ts";
import { node, viewerOf } from "../../support/canvas.ts";

const area = node("area", { node_type: "area", x: 100, y: 50, width: 400, height: 300 });
const card = node("card", { parent: "area", x: 10, y: 20 });
const sceneOf = (...nodes: CanvasNode[]) => new Scene(viewerOf(nodes), new Set());

test("a child is placed from its parent's corner, and follows a drag of it", () => {
  const scene = sceneOf(area, card);
  expect(scene.boxes.get("card")).toMatchObject({ x: 110, y: 70, isDragged: false });
  scene.preview("own", new Map([["area", { x: 0, y: 0, isDragged: true }]]));
  expect(scene.boxes.get("card")).toMatchObject({ x: 10, y: 20, isDragged: true });
  expect(scene.within("area", { x: 15, y: 25 })).toEqual({ x: 15, y: 25 });
});

test("one's own drag wins over someone else's", () => {
  const scene = sceneOf(area);
  scene.preview("own", new Map([["area", { x: 1, y: 1 }]]));
  scene.preview("others", new Map([["area", { x: 2, y: 2 }]]));
  expect(scene.boxes.get("area")?.x).toBe(1);
});

test("folding hides the children, and unfolding brings them back", () => {
  const scene = sceneOf(area, card);
  scene.fold(new Set(["area"]));
  expect([[...scene.boxes.keys()], scene.containers()]).toEqual([["area"], []]);
  scene.fold(new Set());
  expect(scene.boxAt({ x: 115, y: 75 })?.node.id).toBe("card");
});

test("a child that its parent draws has no box of its own", () => {
  const scene = sceneOf(
    node("book", { node_type: "jupyter:notebook" }),
    node("cell", { node_type: "jupyter:cell", parent: "book" }),
  );
  expect([[...scene.boxes.keys()], scene.visibleIdOf("cell")]).toEqual([["book"], "book"]);
});

test("a node of an unknown type has a card's size", () => {
  const { boxes } = sceneOf(node("a"), node("b", { node_type: "gauge" }));
  expect(boxes.get("b")).toMatchObject({
    width: boxes.get("a")?.width,
    height: boxes.get("a")?.height,
  });
});
