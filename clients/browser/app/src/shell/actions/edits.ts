// What the toolbar, the keys and the inspector do to the canvas.

import { type CanvasEdge, type CanvasNode, newId, type SingleCommand } from "@canvas-hub/client";
import { READABLE_ZOOM } from "../editor/camera.ts";
import type { Editor } from "../editor/editor.ts";
import type { Point, Rect } from "../editor/geometry.ts";
import { boundsOf, holds, overlap } from "../editor/geometry.ts";
import { CARD } from "../editor/nodeTraits.ts";
import type { NodeType } from "../registry/nodeTypes.ts";
import { defaultTypeFor, typeOf } from "../registry/nodeTypes.ts";

export interface End {
  node: string;
  /** The row that it is anchored to, if any. */
  handle: string | null;
}

export const AREA_PADDING = { side: 32, top: 64 };

const MAX_CHAINED = 50;
const STEP_ASIDE = 24;
const MAX_STEPS_ASIDE = 20;

/** A new node around a point, in the area that is there. */
export function addNodeCommand(
  editor: Editor,
  type: NodeType,
  center: Point,
  fields: Partial<CanvasNode> = {},
) {
  const { scene } = editor;
  const { data = {} } = type.create ?? {};
  const width = fields.width ?? type.create?.width ?? 200;
  const height = fields.height ?? type.create?.height;
  const corner = { x: center.x - width / 2, y: center.y - (height ?? 60) / 2 };
  const parent = type.isContainer
    ? null
    : (scene.boxAt(center, scene.containers())?.node.id ?? null);
  const payload = {
    id: newId(),
    node_type: type.name,
    width,
    height,
    data,
    parent,
    ...scene.within(parent, corner),
    ...fields,
  };
  return { name: "add_node", payload } as const;
}

export function createNode(editor: Editor, type: NodeType, at?: Point): void {
  if (type.create?.add) {
    type.create.add(editor, at ?? editor.camera.focus);
    return;
  }
  const addition = addNodeCommand(editor, type, at ?? freePointNear(editor, editor.camera.focus));
  const { id, parent, x, y, width, height } = addition.payload;
  const rect = { x, y, width: width ?? 0, height: height ?? 0 };
  editor.run(
    [addition, ...(type.isContainer ? reparentEnclosed(editor, { id, parent }, rect) : [])],
    `type ${id}`,
  );
  editor.edit(id);
  if (editor.camera.viewport.zoom < READABLE_ZOOM) editor.camera.reveal(id);
  if (type.isBlank) removeIfLeftBlank(editor, id, type.isBlank);
}

/** It is taken back by an undo where it can be, so that it leaves no step which shows nothing. */
function removeIfLeftBlank(
  editor: Editor,
  id: string,
  isBlank: (node: CanvasNode) => boolean,
): void {
  const { client, journal } = editor;
  const series = editor.series.current;
  // A call that ends meanwhile, such as an import, is a step too.
  let [isSaved, isBuried] = [false, false];
  const stopEvents = client.on("event", (event) => {
    if (event.series === series) isSaved = true;
    else if (isSaved && event.actor === client.identity.id) isBuried = true;
  });
  const stop = editor.store.subscribe(({ editing, mayEdit }) => {
    if (editing?.id === id) return;
    stop();
    stopEvents();
    const node = editor.canvas.nodes.get(id);
    const hasWords = editor.typed?.id === id && editor.typed.text !== "";
    if (!mayEdit || !node || !isBlank(node) || hasWords) return;
    if (isBuried || editor.series.current !== series || editor.typed?.id === id) {
      editor.amend([{ name: "remove_node", payload: { id } }]);
    } else {
      editor.series.next();
      journal.own(() => client.undo()).catch(console.warn);
    }
  });
}

/** An area takes in the nodes beside it that it has come to enclose. */
export function reparentEnclosed(
  editor: Editor,
  area: Pick<CanvasNode, "id" | "parent">,
  rect: Rect,
): SingleCommand[] {
  const siblings = editor.scene.boxesOf(editor.canvas.childrenOf(area.parent));
  const enclosed = siblings.filter((box) => box.node.id !== area.id && holds(rect, box));
  return enclosed.map(({ node }) => ({
    name: "reparent_node",
    payload: { id: node.id, parent: area.id },
  }));
}

/** So that nodes made one after another do not hide each other. */
function freePointNear(editor: Editor, wanted: Point): Point {
  const others = [...editor.scene.boxes.values()].filter(({ node }) => !typeOf(node).isContainer);
  for (let step = 0; step < MAX_STEPS_ASIDE; step++) {
    const point = {
      x: wanted.x,
      y: wanted.y + (step % 2 ? 1 : -1) * Math.ceil(step / 2) * STEP_ASIDE * 1.5,
    };
    const room = { x: point.x - 130, y: point.y - 40, width: 260, height: 110 };
    if (!others.some((box) => overlap(box, room))) return point;
  }
  return wanted;
}

/** To a node, or to a new card where there is none. */
export function connect(editor: Editor, from: End, to: End | Point): void {
  const source = editor.canvas.nodes.get(from.node);
  if (!source) return;
  const { extend, labelFor } = typeOf(source);
  if (extend && !("node" in to)) {
    extend(editor, source, to);
    return;
  }
  const addition = "node" in to ? null : addNodeCommand(editor, typeOf({ node_type: CARD }), to);
  const end = "node" in to ? to : { node: addition?.payload.id ?? "", handle: null };
  const target = editor.canvas.nodes.get(end.node);
  const edge = {
    id: newId(),
    label: (target && labelFor?.(editor, source, target)) ?? "",
    source: from.node,
    target: end.node,
    source_handle: from.handle,
    target_handle: end.handle,
    edge_type: (from.handle ?? end.handle) === null ? "floating" : "anchored",
  } as const;
  const ends = ["source", "target", "source_handle", "target_handle"] as const;
  const same = editor
    .edgesAt(from.node)
    .filter((other) => !edge.label || other.label === edge.label)
    .find((other) => ends.every((each) => other[each] === edge[each]));
  if (!same) editor.run([...(addition ? [addition] : []), { name: "add_edge", payload: edge }]);
  if (addition) editor.edit(end.node);
  else editor.select([], [(same ?? edge).id]);
}

/** Several nodes in the order in which they were selected. For one, ask where to. */
export function connectSelection(editor: Editor): void {
  const ends = [...editor.state.selection.nodes]
    .slice(0, MAX_CHAINED)
    .map((node) => ({ node, handle: null }));
  if (ends.length === 1) editor.set({ dialog: "connect" });
  for (const [place, to] of ends.slice(1).entries()) connect(editor, ends[place] as End, to);
}

export function reverseEdge(editor: Editor, edge: CanvasEdge): void {
  const { id, source, target, source_handle, target_handle } = edge;
  const ends = {
    source: target,
    target: source,
    source_handle: target_handle,
    target_handle: source_handle,
  };
  editor.run([
    { name: "remove_edge", payload: { id } },
    { name: "add_edge", payload: { ...edge, ...ends } },
  ]);
}

/** An area goes with what is in it. */
export function removeSelection(editor: Editor): void {
  const { nodes, edges } = editor.state.selection;
  editor.run([
    ...[...edges].map((id): SingleCommand => ({ name: "remove_edge", payload: { id } })),
    ...editor.scene.rootsOf(nodes).map(
      ({ node }): SingleCommand => ({
        name: "remove_node",
        payload: { id: node.id, recursive: true },
      }),
    ),
  ]);
}

export function recolor(editor: Editor, color: string | null): void {
  const { nodes, edges } = editor.state.selection;
  editor.run([
    ...[...nodes].map(
      (id): SingleCommand => ({ name: "update_node", payload: { id, data: { color } } }),
    ),
    ...[...edges].map(
      (id): SingleCommand => ({ name: "update_edge", payload: { id, data: { color } } }),
    ),
  ]);
}

export function nudge(editor: Editor, by: Point): void {
  const roots = editor.scene.rootsOf(editor.state.selection.nodes);
  const moves = roots.map(
    ({ node }): SingleCommand => ({
      name: "move_node",
      payload: { id: node.id, x: node.x + by.x, y: node.y + by.y },
    }),
  );
  editor.run(moves, "nudge");
}

export function wrapInArea(editor: Editor): void {
  const { scene, state } = editor;
  const roots = scene.rootsOf(state.selection.nodes);
  const bounds = boundsOf(roots);
  if (!bounds) return;
  const { side, top } = AREA_PADDING;
  const parents = new Set(roots.map(({ node }) => node.parent));
  const [id, parent] = [newId(), parents.size === 1 ? ([...parents][0] ?? null) : null];
  const corner = scene.within(parent, { x: bounds.x - side, y: bounds.y - top });
  const size = {
    width: Math.round(bounds.width) + 2 * side,
    height: Math.round(bounds.height) + top + side,
  };
  editor.run([
    {
      name: "add_node",
      payload: { id, node_type: defaultTypeFor("group").name, parent, ...corner, ...size },
    },
    ...roots.map(
      ({ node }): SingleCommand => ({
        name: "reparent_node",
        payload: { id: node.id, parent: id },
      }),
    ),
  ]);
  editor.edit(id);
}

/** Remove the selected areas, and leave what is in them. */
export function unwrap(editor: Editor): void {
  const areas = editor.scene
    .boxesOf(editor.state.selection.nodes)
    .filter(({ node }) => typeOf(node).isContainer);
  editor.run(areas.map(({ node }) => ({ name: "remove_node", payload: { id: node.id } })));
}

/** The one selected node or edge. */
export function onlySelected({ state, canvas }: Editor): CanvasNode | CanvasEdge | undefined {
  const { nodes, edges } = state.selection;
  const [id = ""] = [...nodes, ...edges];
  if (nodes.size + edges.size === 1) return canvas[nodes.size ? "nodes" : "edges"].get(id);
}
