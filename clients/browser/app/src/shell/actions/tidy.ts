// Tidying: connected nodes in layers from left to right, and the rest in rows below them.

import type { SingleCommand } from "@canvas-hub/client";
import { Graph, layout } from "@dagrejs/dagre";
import type { Editor } from "../editor/editor.ts";
import type { Rect } from "../editor/geometry.ts";
import { boundsOf } from "../editor/geometry.ts";
import type { Box } from "../editor/scene.ts";
import { typeOf } from "../registry/nodeTypes.ts";
import { AREA_PADDING } from "./edits.ts";

const GAP = 40;
const LAYER_GAP = 110;
// Layering takes the page for about a second at this size, and grows faster than the graph.
const MAX_LINKED = 500;

/** The selected nodes, or the inside of a selected area, or the whole canvas. */
export function tidy(editor: Editor): void {
  const { scene, canvas, state } = editor;
  const roots = scene.rootsOf(state.selection.nodes);
  const area =
    roots.length === 1 && roots[0] && typeOf(roots[0].node).isContainer ? roots[0] : null;
  const boxes = roots.length > 1 ? roots : scene.boxesOf(canvas.childrenOf(area?.node.id ?? null));
  const commands: SingleCommand[] = [];
  for (const [parent, siblings] of Map.groupBy(boxes, ({ node }) => node.parent)) {
    const { side, top } = AREA_PADDING;
    const corner = area ? { x: side, y: top } : scene.within(parent, boundsOf(siblings) as Rect);
    const placed = arranged(editor, siblings);
    for (const [id, { x, y }] of placed) {
      commands.push({
        name: "move_node",
        payload: { id, x: Math.round(corner.x + x), y: Math.round(corner.y + y) },
      });
    }
    const needed = boundsOf(placed.values());
    const around = scene.boxes.get(parent ?? "");
    if (needed && around && typeOf(around.node).isContainer) {
      const width = Math.ceil(Math.max(corner.x + needed.width + side, area ? 0 : around.width));
      const height = Math.ceil(Math.max(corner.y + needed.height + side, area ? 0 : around.height));
      commands.push({ name: "resize_node", payload: { id: around.node.id, width, height } });
    }
  }
  editor.run(commands);
  if (!area && roots.length < 2) editor.camera.fit();
}

/** From the origin. */
function arranged(editor: Editor, siblings: Box[]): Map<string, Rect> {
  const inOrder = siblings.toSorted((one, other) => one.y - other.y || one.x - other.x);
  const placed = layered(editor, inOrder);
  const loose = inOrder.filter(({ node }) => !placed.has(node.id));
  const linked = boundsOf(placed.values());
  const surface = loose.reduce((sum, { width, height }) => sum + (width + GAP) * (height + GAP), 0);
  const rowWidth = Math.max(linked?.width ?? 0, Math.sqrt(surface * 2));
  let [x, y, rowHeight] = [0, linked ? linked.height + 2 * GAP : 0, 0];
  for (const { node, width, height } of loose) {
    if (x > 0 && x + width > rowWidth) [x, y, rowHeight] = [0, y + rowHeight + GAP, 0];
    placed.set(node.id, { x, y, width, height });
    x += width + GAP;
    rowHeight = Math.max(rowHeight, height);
  }
  return placed;
}

function layered(editor: Editor, siblings: Box[]): Map<string, Rect> {
  // An edge to something inside an area counts as one to the area. Numbers stand for ids, as the
  // library keeps its nodes in plain objects.
  const owners = new Map<string, number>();
  for (const [place, { node }] of siblings.entries()) {
    for (const id of editor.scene.withDescendants([node.id])) owners.set(id, place);
  }
  const graph = new Graph().setGraph({ rankdir: "LR", nodesep: GAP, ranksep: LAYER_GAP });
  for (const { source, target } of editor.canvas.edges.values()) {
    const ends = [owners.get(source), owners.get(target)];
    if (ends.includes(undefined) || ends[0] === ends[1]) continue;
    for (const place of ends as number[]) {
      const { width, height } = siblings[place] as Box;
      graph.setNode(String(place), { width, height });
    }
    graph.setEdge(String(ends[0]), String(ends[1]), {});
  }
  if (graph.nodeCount() > MAX_LINKED || graph.edgeCount() > 2 * MAX_LINKED) {
    throw new Error(
      `tidying handles up to ${MAX_LINKED} connected nodes and ${2 * MAX_LINKED} edges. Select fewer nodes`,
    );
  }
  if (graph.nodeCount()) layout(graph);
  const placed = graph.nodes().map((place): [string, Rect] => {
    const { x, y, width, height } = graph.node(place);
    return [
      (siblings[Number(place)] as Box).node.id,
      { x: x - width / 2, y: y - height / 2, width, height },
    ];
  });
  const corner = boundsOf(placed.map(([, rect]) => rect)) ?? { x: 0, y: 0 };
  return new Map(
    placed.map(([id, rect]) => [id, { ...rect, x: rect.x - corner.x, y: rect.y - corner.y }]),
  );
}
