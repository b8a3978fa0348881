// React Flow turns the pointer into gestures. What they mean is decided here.

import type { ReactFlowProps } from "@xyflow/react";
import type { FocusEvent } from "react";
import { connect, createNode } from "../actions/edits.ts";
import type { Editor } from "../editor/editor.ts";
import type { Point, Rect } from "../editor/geometry.ts";
import { holds, overlap, padded } from "../editor/geometry.ts";
import type { FlowNode } from "../editor/renderList.ts";
import { defaultTypeFor, typeOf } from "../registry/nodeTypes.ts";
import { edgeEndAt, edgeStartOf } from "./Anchor.tsx";
import { press } from "./drag.ts";

type Pointed = Pick<MouseEvent, "clientX" | "clientY"> | TouchEvent;

// An edge that is let go this near its own node was only a slip.
const NEAR = 16;

export class Marquee {
  readonly #editor: Editor;
  #kept: ReadonlySet<string> = new Set();

  constructor(editor: Editor) {
    this.#editor = editor;
  }

  begin(isAdding: boolean): void {
    this.#kept = isAdding ? this.#editor.state.selection.nodes : new Set();
  }

  /** `rect` is on the screen. */
  span(rect: Rect): void {
    if (rect.width + rect.height === 0) return;
    const { camera, scene } = this.#editor;
    const { zoom } = camera.viewport;
    const region = {
      ...camera.toCanvas(rect),
      width: rect.width / zoom,
      height: rect.height / zoom,
    };
    // An area has to be enclosed, or nothing in one could be selected without it.
    const caught = [...scene.boxes.values()].filter((box) =>
      (typeOf(box.node).isContainer ? holds : overlap)(region, box),
    );
    this.#editor.select([...this.#kept, ...caught.map(({ node }) => node.id)]);
  }
}

function screenPointOf(event: Pointed): Point {
  const { clientX, clientY } =
    "changedTouches" in event ? (event.changedTouches[0] as Touch) : event;
  return { x: clientX, y: clientY };
}

/** Whether a press is in the node that is being edited, and on none of its other fields. */
function staysInEdit(target: EventTarget): boolean {
  const element = target as Element;
  return (
    element.closest(".node.editing:not(.container)") !== null &&
    !element.closest("[data-field], button, .dot")
  );
}

export function handlersOf(editor: Editor, marquee: Marquee): ReactFlowProps<FlowNode> {
  const { camera, scene } = editor;
  const pointOf = (event: Pointed) => camera.toCanvas(screenPointOf(event));
  // A press that may become a drag settles its own click.
  let isPress = false;

  return {
    onInit: (flow) => camera.attach(flow),
    onMoveEnd: (_, viewport) => editor.viewState.saveViewport(viewport),
    onPointerMove(event) {
      camera.pointer = screenPointOf(event);
      editor.collaborators.share();
    },
    onPointerLeave() {
      camera.pointer = null;
      editor.collaborators.share();
    },
    onPointerDownCapture({ target }) {
      isPress = false;
      // The gestures keep the browser from moving the focus, which is what ends an edit.
      const focused = document.activeElement;
      if (
        focused === target ||
        (focused?.closest(".shared-text") && focused.contains(target as Node))
      )
        return;
      if (staysInEdit(target) || (target as Element).closest(".takes-focus")) return;
      if (focused instanceof HTMLElement) focused.blur();
      if (editor.state.editing) editor.set({ editing: null });
    },
    onMouseDownCapture(event) {
      const isInText = (event.target as Element).closest("textarea, .shared-text");
      if (!isInText && staysInEdit(event.target)) event.preventDefault();
    },
    onContextMenu(event) {
      const target = event.target as Element;
      // The browser's own menu serves these better.
      if (target.closest("textarea, .shared-text, a, .native-menu")) return;
      event.preventDefault();
      const edge = target.closest<HTMLElement>("[data-edge]")?.dataset.edge;
      const [kind, id] =
        edge === undefined
          ? (["nodes", edgeEndAt(target)?.node] as const)
          : (["edges", edge] as const);
      if (id === undefined) editor.select();
      else if (editor.canvas[kind].has(id) && !editor.state.selection[kind].has(id))
        editor.pick(kind, id);
      editor.set({ menuAt: screenPointOf(event) });
    },
    onNodesChange(changes) {
      const heights = new Map<string, number>();
      for (const { id, dimensions, resizing } of changes.getByType("dimensions")) {
        if (dimensions && resizing === undefined) heights.set(id, dimensions.height);
      }
      if (heights.size) scene.measured(heights);
    },
    onFocus({ target }: FocusEvent<HTMLElement>) {
      const { id } = target.dataset;
      if (id === undefined || !target.matches(".react-flow__node:focus-visible")) return;
      editor.pick("nodes", id);
      camera.reveal(id);
    },
    onNodeDragStart(event, { data }) {
      isPress = true;
      press(editor, data.node?.id ?? null, screenPointOf(event), event);
    },
    onNodeClick(event, { data }) {
      const isForAControl = (event.target as Element).closest(".nodrag");
      if (data.node && !isPress && !isForAControl) editor.pick("nodes", data.node.id, event);
    },
    onNodeDoubleClick(event, { data: { node } }) {
      const target = event.target as HTMLElement;
      if (!node || target.closest(".nodrag") || staysInEdit(target)) return;
      const field = target.closest<HTMLElement>("[data-field]")?.dataset.field;
      const { isContainer, open, panel } = typeOf(node);
      const isInside = isContainer && field === undefined && !target.closest(".node > *");
      if (isInside) createNode(editor, defaultTypeFor("text"), pointOf(event));
      else if (panel && (field === undefined || !editor.state.mayEdit)) editor.set({ panel });
      else if (open && (field === undefined || !editor.state.mayEdit)) open(editor, node);
      else editor.edit(node.id, field);
    },
    onPaneClick(event) {
      // The inside of an area, or from afar any node. With something selected, it only deselects.
      const box = scene.boxAt(pointOf(event));
      const { nodes, edges } = editor.state.selection;
      const deselects =
        box && typeOf(box.node).isContainer && nodes.size + edges.size > 0 && !event.shiftKey;
      if (box && !deselects) editor.pick("nodes", box.node.id, event);
      else if (!event.shiftKey) editor.select();
    },
    onDoubleClick(event) {
      if (!(event.target as Element).matches(".react-flow__pane")) return;
      const box = scene.boxAt(pointOf(event));
      if (box && editor.renderList.frame().isFar) camera.fit([box.node.id]);
      else createNode(editor, defaultTypeFor("text"), pointOf(event));
    },
    onSelectionStart: ({ shiftKey }) => marquee.begin(shiftKey),
    onConnectEnd(event, { fromNode, fromHandle }) {
      const box = scene.boxes.get(fromNode?.id ?? "");
      const { x, y } = screenPointOf(event);
      const under = document.elementFromPoint(x, y);
      if (!box || !under?.closest(".surface")) return;
      const [from, to, point] = [
        edgeStartOf(box.node.id, fromHandle?.id),
        edgeEndAt(under),
        pointOf(event),
      ];
      const isSlip = holds(padded(box, NEAR), point) && (!to || to.node === from.node);
      // A selected workflow catches the pointer, and yet its inside is an empty place to its steps.
      const isInOwn =
        to && typeOf(box.node).extend && scene.isUnder(box.node.parent, new Set([to.node]));
      if (!isSlip) connect(editor, from, isInOwn ? point : (to ?? point));
    },
  };
}
