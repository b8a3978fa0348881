import * as fc from "fast-check";
import { expect, test } from "vitest";
import type { Rect } from "../../../src/shell/editor/geometry.ts";
import { boundsOf, freeRectBelow, holds, overlap } from "../../../src/shell/editor/geometry.ts";

const side = fc.integer({ min: 1, max: 300 });
const offset = fc.integer({ min: -500, max: 500 });
const rect = fc.record({ x: offset, y: offset, width: side, height: side });

test("the bounds hold every rectangle", () => {
  const property = fc.property(fc.array(rect, { minLength: 1 }), (rects) =>
    rects.every((each) => holds(boundsOf(rects) as Rect, each)),
  );
  fc.assert(property, { seed: 1 });
  expect(boundsOf([])).toBeNull();
});

test("a free place overlaps no obstacle, and is straight below the wanted one", () => {
  const property = fc.property(fc.array(rect), rect, (obstacles, wanted) => {
    const found = freeRectBelow(obstacles, wanted, 10);
    return (
      found.x === wanted.x && found.y >= wanted.y && !obstacles.some((each) => overlap(each, found))
    );
  });
  fc.assert(property, { seed: 1 });
});
