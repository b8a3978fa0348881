export interface Point {
  x: number;
  y: number;
}

export interface Rect extends Point {
  width: number;
  height: number;
}

const MAX_STEPS_ASIDE = 200;

export function centerOf({ x, y, width, height }: Rect): Point {
  return { x: x + width / 2, y: y + height / 2 };
}

export function holds(
  outer: Rect,
  { x, y, width = 0, height = 0 }: Point & Partial<Rect>,
): boolean {
  return (
    x >= outer.x &&
    y >= outer.y &&
    x + width <= outer.x + outer.width &&
    y + height <= outer.y + outer.height
  );
}

export function overlap(one: Rect, other: Rect): boolean {
  return (
    one.x <= other.x + other.width &&
    other.x <= one.x + one.width &&
    one.y <= other.y + other.height &&
    other.y <= one.y + one.height
  );
}

export function padded({ x, y, width, height }: Rect, margin: number): Rect {
  return { x: x - margin, y: y - margin, width: width + 2 * margin, height: height + 2 * margin };
}

export function boundsOf(rects: Iterable<Rect>): Rect | null {
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const { x, y, width, height } of rects) {
    left = Math.min(left, x);
    top = Math.min(top, y);
    right = Math.max(right, x + width);
    bottom = Math.max(bottom, y + height);
  }
  return left === Infinity ? null : { x: left, y: top, width: right - left, height: bottom - top };
}

/** The first place from `wanted` down that is free. */
export function freeRectBelow(obstacles: Rect[], wanted: Rect, gap: number): Rect {
  const rect = { ...wanted };
  for (let step = 0; step < MAX_STEPS_ASIDE; step++) {
    const obstacle = obstacles.find((each) => overlap(padded(each, gap / 2), rect));
    if (!obstacle) break;
    rect.y = obstacle.y + obstacle.height + gap;
  }
  return { ...rect, x: Math.round(rect.x), y: Math.round(rect.y) };
}
