// The canvas itself. React Flow turns the pointer into gestures; what they mean is decided here.

import {
  ConnectionMode,
  ReactFlow,
  type ReactFlowProps,
  useConnection,
  useReactFlowStoreApi,
  ViewportPortal,
} from "@xyflow/react";
import "@xyflow/react/dist/base.css";
import { type FocusEvent, useEffect, useMemo, useState, useSyncExternalStore } from "react";
import { typeOf } from "../nodes/registry.ts";
import { rememberViewport, viewportOf } from "../preferences.ts";
import { endAt, startOf } from "./Anchor.tsx";
import { FarView, Grid } from "./Backdrop.tsx";
import { Cursors } from "./Cursors.tsx";
import { MAX_ZOOM, MIN_ZOOM } from "./camera.ts";
import { useEditor, useEditorState } from "./context.ts";
import { Edges } from "./Edges.tsx";
import type { Editor } from "./editor.ts";
import { connect, createNode } from "./edits.ts";
import { holds, overlap, type Point, padded } from "./geometry.ts";
import { Drag } from "./gestures.ts";
import { NodeShell } from "./NodeShell.tsx";
import type { FlowNode } from "./stage.ts";
import "./surface.css";

const SETTINGS: ReactFlowProps<FlowNode> = {
  nodeTypes: { item: NodeShell },
  minZoom: MIN_ZOOM,
  maxZoom: MAX_ZOOM,
  zIndexMode: "manual",
  connectionMode: ConnectionMode.Loose,
  connectionRadius: 0,
  connectOnClick: false,
  panOnScroll: true,
  panOnScrollSpeed: 1,
  zoomOnDoubleClick: false,
  nodeDragThreshold: 0,
  attributionPosition: "bottom-right",
  // The selection and the keys are ours, as React Flow knows only the nodes near the screen.
  selectNodesOnDrag: false,
  elevateNodesOnSelect: false,
  disableKeyboardA11y: true,
  deleteKeyCode: null,
  selectionKeyCode: null,
  multiSelectionKeyCode: null,
};
const MIDDLE_BUTTON = [1];
const NOTE = typeOf({ node_type: "note" });
// A press that moves less than this, in pixels of the screen, is a click.
const SLOP = 3;

export function Surface() {
  const editor = useEditor();
  const { stage, camera, client } = editor;
  const [defaultViewport] = useState(() => {
    camera.moved(camera.opening(viewportOf(client.meta.slug)));
    return camera.viewport;
  });
  const nodes = useSyncExternalStore(stage.subscribe, () => stage.frame().nodes);
  const isFar = useSyncExternalStore(stage.subscribe, () => stage.frame().isFar);
  const isHand = useEditorState((state) => state.tool === "hand");
  const mayEdit = useEditorState((state) => state.mayEdit);
  const isConnecting = useConnection((connection) => connection.inProgress);
  const handlers = useMemo(() => handlersOf(editor), [editor]);
  useFlowStores(editor);

  const classes = [
    "surface",
    mayEdit && "editable",
    isHand && "hand",
    isConnecting && "connecting",
  ];
  return (
    <main className={classes.filter(Boolean).join(" ")} aria-label="Canvas">
      {isFar ? <FarView /> : <Grid />}
      <ReactFlow
        {...SETTINGS}
        {...handlers}
        nodes={nodes}
        defaultViewport={defaultViewport}
        nodesDraggable={mayEdit && !isHand}
        nodesConnectable={mayEdit && !isHand}
        selectionOnDrag={!isHand}
        panOnDrag={isHand || MIDDLE_BUTTON}
      >
        {OVERLAYS}
      </ReactFlow>
    </main>
  );
}

function LiveEdges() {
  const { stage } = useEditor();
  return <Edges links={useSyncExternalStore(stage.subscribe, () => stage.frame().links)} />;
}

const OVERLAYS = (
  <ViewportPortal>
    <LiveEdges />
    <Cursors />
  </ViewportPortal>
);

/** Follows the viewport and the selection rectangle without rendering anything. */
function useFlowStores(editor: Editor): void {
  const { viewportStore, selectionStore } = useReactFlowStoreApi();
  useEffect(() => {
    const { camera, scene } = editor;
    const stops = [
      viewportStore.subscribe(({ transform: [x, y, zoom] }) => camera.moved({ x, y, zoom })),
      selectionStore.subscribe(({ userSelectionRect: rect }) => {
        if (!rect || rect.width + rect.height === 0) return;
        const { zoom } = camera.viewport;
        const region = {
          ...camera.toCanvas(rect),
          width: rect.width / zoom,
          height: rect.height / zoom,
        };
        // An area has to be enclosed, or nothing in one could be selected without it.
        const caught = [...scene.boxes.values()].filter((box) =>
          typeOf(box.node).isContainer ? holds(region, box) : overlap(region, box),
        );
        editor.select([...(keptByMarquee.get(editor) ?? []), ...caught.map(({ node }) => node.id)]);
      }),
    ];
    return () => {
      for (const stop of stops) stop();
    };
  }, [editor, viewportStore, selectionStore]);
}

const keptByMarquee = new WeakMap<Editor, ReadonlySet<string>>();

function screenPointOf(event: Pick<MouseEvent, "clientX" | "clientY"> | TouchEvent): Point {
  const { clientX, clientY } =
    "changedTouches" in event ? (event.changedTouches[0] as Touch) : event;
  return { x: clientX, y: clientY };
}

function handlersOf(editor: Editor): ReactFlowProps<FlowNode> {
  const { camera, scene } = editor;
  let press: { from: Point; drag: Drag | null; isOver: boolean } | null = null;
  const pointOf = (event: Parameters<typeof screenPointOf>[0]) =>
    camera.toCanvas(screenPointOf(event));
  const endPress = (how: "drop" | "cancel") => {
    if (!press || press.isOver) return;
    press.isOver = true;
    press.drag?.[how]();
  };

  return {
    onInit(flow) {
      camera.flow = flow;
    },
    onMoveEnd: (_, viewport) => rememberViewport(editor.client.meta.slug, viewport),
    onPointerMove(event) {
      camera.pointer = screenPointOf(event);
      editor.company.share();
    },
    onPointerLeave() {
      camera.pointer = null;
      editor.company.share();
    },
    onPointerDownCapture({ target }) {
      // The gestures keep the browser from moving the focus, which is what ends an edit.
      const focused = document.activeElement;
      if (focused instanceof HTMLElement && focused !== target) focused.blur();
    },
    onContextMenu(event) {
      const target = event.target as Element;
      if (target.closest("textarea, a")) return; // The browser's own menu serves these better.
      event.preventDefault();
      const edge = target.closest<HTMLElement>("[data-edge]")?.dataset.edge;
      const [kind, id] =
        edge === undefined ? (["nodes", endAt(target)?.node] as const) : (["edges", edge] as const);
      if (id === undefined) editor.select();
      else if (!editor.state.selection[kind].has(id)) editor.pick(kind, id);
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
    onNodeClick(event, { id }) {
      if (!(event.target as Element).closest(".nodrag")) editor.pick("nodes", id, event);
    },
    onNodeDoubleClick(event, { id, data }) {
      const target = event.target as HTMLElement;
      if (target.closest(".nodrag")) return;
      const field = target.closest<HTMLElement>("[data-field]")?.dataset.field;
      if (typeOf(data.node).isContainer && field === undefined)
        createNode(editor, NOTE, pointOf(event));
      else editor.edit(id, field);
    },
    onPaneClick(event) {
      const painted = editor.stage.frame().isFar ? scene.boxAt(pointOf(event)) : undefined;
      if (painted) editor.pick("nodes", painted.node.id, event);
      else editor.select();
    },
    onDoubleClick(event) {
      if (!(event.target as Element).matches(".react-flow__pane")) return;
      const painted = scene.boxAt(pointOf(event));
      if (painted) camera.fit([painted.node.id]);
      else createNode(editor, NOTE, pointOf(event));
    },
    onSelectionStart: ({ shiftKey }) =>
      keptByMarquee.set(editor, shiftKey ? editor.state.selection.nodes : new Set()),
    onNodeDragStart(_, { position }) {
      press = { from: position, drag: null, isOver: false };
      // React Flow says nothing of a drag that it gives up, as when a second finger comes down.
      const ending = new AbortController();
      const end = (how: "drop" | "cancel") => {
        endPress(how);
        ending.abort();
      };
      addEventListener("pointerup", () => end("drop"), { signal: ending.signal });
      addEventListener("pointercancel", () => end("cancel"), { signal: ending.signal });
      addEventListener("keydown", ({ key }) => key === "Escape" && end("cancel"), {
        signal: ending.signal,
      });
    },
    onNodeDrag(_, { id, position }) {
      if (!press || press.isOver) return;
      const { from } = press;
      if (!press.drag) {
        if (Math.hypot(position.x - from.x, position.y - from.y) * camera.viewport.zoom < SLOP)
          return;
        if (!editor.state.selection.nodes.has(id)) editor.pick("nodes", id);
        press.drag = new Drag(editor, from);
      }
      press.drag.move(position);
    },
    onConnectEnd(event, { fromNode, fromHandle }) {
      const box = scene.boxes.get(fromNode?.id ?? "");
      if (!box) return;
      const [from, { x, y }, point] = [
        startOf(box.node.id, fromHandle?.id),
        screenPointOf(event),
        pointOf(event),
      ];
      const under = document.elementFromPoint(x, y);
      const to = endAt(under);
      const area = to && scene.boxes.get(to.node);
      // Let go inside the area that it began in, an edge is meant for a new card there.
      const isOnNothing =
        !area ||
        (typeOf(area.node).isContainer && scene.isUnder(box.node.parent, new Set([to.node])));
      if (
        !under?.closest(".surface") ||
        (holds(padded(box, 16), point) && (isOnNothing || to.node === from.node))
      )
        return;
      connect(editor, from, isOnNothing ? point : to);
    },
  };
}
