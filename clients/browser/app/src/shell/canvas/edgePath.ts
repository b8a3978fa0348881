// The curve of an edge.

import type { Point } from "../editor/geometry.ts";
import { centerOf, holds } from "../editor/geometry.ts";
import type { PlacedEdge } from "../editor/renderList.ts";
import type { Box } from "../editor/scene.ts";
import { edgeStyleOf } from "../registry/hooks.ts";
import { typeOf } from "../registry/nodeTypes.ts";

/** Where a curve meets a node, and the way out from there. */
interface Port extends Point {
  out: Point;
}

export interface EdgePath {
  curve: string;
  arrow: string;
  /** An arrowhead at the source end. */
  tail: string;
  middle: Point;
  /** The width that a label has between the two nodes, if that is to be kept to. */
  room?: number;
}

const ARROW_LENGTH = 9;
const ARROW_HALF_WIDTH = 4.5;
const CLEARANCE = 3;
const LANE = 13;
const LOOP_REACH = 56;
const MIN_FORWARD_GAP = 24;

export function edgePathOf(link: PlacedEdge): EdgePath {
  const { edge, source, target, hasOpposite } = link;
  const rowOf = ({ node, scrollTop }: Box, handle: string | null) =>
    edge.edge_type === "anchored" && handle !== null
      ? typeOf(node).anchor?.(node, handle, scrollTop)
      : undefined;
  const [fromRow, toRow] = [rowOf(source, edge.source_handle), rowOf(target, edge.target_handle)];
  const [a, b] = [centerOf(source), centerOf(target)];
  const gapX = Math.abs(b.x - a.x) - (source.width + target.width) / 2;
  const gapY = Math.abs(b.y - a.y) - (source.height + target.height) / 2;
  const [signX, signY] = [b.x >= a.x ? 1 : -1, b.y >= a.y ? 1 : -1];

  if (source === target) {
    const to = toRow === undefined ? across(target, -1) : beside(target, 1, toRow);
    return between(beside(source, 1, fromRow), to, LOOP_REACH);
  }
  if (holds(source, target) || holds(target, source)) {
    // Between a node and the inner side of the area around it.
    const isOutward = holds(target, source);
    const [inner, outer, row] = isOutward ? [source, target, fromRow] : [target, source, toRow];
    const port = beside(inner, -1, row);
    const wall = { x: outer.x, y: port.y, out: { x: 1, y: 0 } };
    return isOutward ? between(port, wall) : between(wall, port);
  }

  if (edgeStyleOf(link).prefersSides && !hasOpposite && signX > 0 && gapX >= MIN_FORWARD_GAP)
    return { ...between(beside(source, 1), beside(target, -1)), room: gapX };
  if (fromRow === undefined && toRow === undefined) {
    const [from, to] =
      gapY > gapX
        ? [across(source, signY), across(target, -signY)]
        : [beside(source, signX), beside(target, -signX)];
    return hasOpposite ? between(aside(from, LANE), aside(to, -LANE)) : between(from, to);
  }
  // A row is reached from the side. With one node above the other, both use the same side.
  const isStacked = gapX < 0 && gapY > 0;
  return between(
    beside(source, signX, fromRow),
    beside(target, isStacked ? signX : -signX, toRow),
    isStacked ? LOOP_REACH * 1.5 : undefined,
  );
}

/** To the right of the way out. */
function aside(port: Port, by: number): Port {
  return { ...port, x: port.x - port.out.y * by, y: port.y + port.out.x * by };
}

function beside(box: Box, sign: number, row = box.height / 2): Port {
  return { x: sign > 0 ? box.x + box.width : box.x, y: box.y + row, out: { x: sign, y: 0 } };
}

function across(box: Box, sign: number): Port {
  return {
    x: box.x + box.width / 2,
    y: sign > 0 ? box.y + box.height : box.y,
    out: { x: 0, y: sign },
  };
}

function between(from: Port, to: Port, given?: number): EdgePath {
  const along = Math.abs((to.x - from.x) * from.out.x + (to.y - from.y) * from.out.y);
  const reach = given ?? Math.min(Math.max(along / 2, 16), 240);
  const out = (port: Port, by: number, side = 0): Point =>
    aside({ ...port, x: port.x + port.out.x * by, y: port.y + port.out.y * by }, side);
  const stop = CLEARANCE + ARROW_LENGTH;
  const [p, q, r, s] = [from, out(from, reach), out(to, reach + stop / 2), out(to, stop)];
  const path = (...points: Point[]) =>
    points.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`).join(" ");
  const head = (port: Port, tip: number) => {
    const corner = (side: number) => out(port, tip + ARROW_LENGTH, side * ARROW_HALF_WIDTH);
    return `M${path(out(port, tip), corner(1), corner(-1))}Z`;
  };
  return {
    curve: `M${path(p)}C${path(q, r, s)}`,
    arrow: head(to, CLEARANCE),
    // The curve starts on the node's border, and would stick out of a tip that kept clear of it.
    tail: head(from, 0),
    middle: { x: (p.x + 3 * q.x + 3 * r.x + s.x) / 8, y: (p.y + 3 * q.y + 3 * r.y + s.y) / 8 },
  };
}
