import {
  ConnectionMode,
  ReactFlow,
  type ReactFlowProps,
  useConnection,
  useKeyPress,
  useReactFlowStoreApi,
  ViewportPortal,
} from "@xyflow/react";
import "@xyflow/react/dist/base.css";
import { useEffect, useMemo, useState, useSyncExternalStore } from "react";
import { MAX_ZOOM, MIN_ZOOM } from "../editor/camera.ts";
import { useEditor, useEditorState } from "../editor/context.ts";
import type { Editor } from "../editor/editor.ts";
import type { FlowNode } from "../editor/renderList.ts";
import { overlays } from "../registry/hooks.ts";
import { FarView, Grid } from "./Backdrop.tsx";
import { Cursors } from "./Cursors.tsx";
import { Edges } from "./Edges.tsx";
import { NodeFrame } from "./NodeFrame.tsx";
import { handlersOf, Marquee } from "./pointer.ts";
import "./surface.css";

const SETTINGS: ReactFlowProps<FlowNode> = {
  nodeTypes: { item: NodeFrame, bundle: () => null },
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
  paneDragThreshold: 4,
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

export function Surface() {
  const editor = useEditor();
  const { renderList, camera, viewState } = editor;
  const [defaultViewport] = useState(() => {
    camera.moved(camera.initialViewport(viewState.initialViewport));
    return camera.viewport;
  });
  const nodes = useSyncExternalStore(renderList.subscribe, () => renderList.frame().nodes);
  const isFar = useSyncExternalStore(renderList.subscribe, () => renderList.frame().isFar);
  const holdsSpace = useKeyPress("Space");
  const isHand = useEditorState((state) => state.tool === "hand") || holdsSpace;
  const mayEdit = useEditorState((state) => state.mayEdit);
  const isConnecting = useConnection((connection) => connection.inProgress);
  const marquee = useMemo(() => new Marquee(editor), [editor]);
  const handlers = useMemo(() => handlersOf(editor, marquee), [editor, marquee]);
  useFlowStores(editor, marquee);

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
  const { renderList } = useEditor();
  const links = useSyncExternalStore(renderList.subscribe, () => renderList.frame().links);
  const hasDrag = useSyncExternalStore(renderList.subscribe, () => renderList.frame().hasDrag);
  return <Edges links={links} isMoving={hasDrag} />;
}

function PluginOverlays() {
  return overlays.map(({ id, View }) => <View key={id} />);
}

const OVERLAYS = (
  <ViewportPortal>
    <LiveEdges />
    <PluginOverlays />
    <Cursors />
  </ViewportPortal>
);

/** Follows the viewport and the selection rectangle without rendering anything. */
function useFlowStores(editor: Editor, marquee: Marquee): void {
  const { viewportStore, selectionStore } = useReactFlowStoreApi();
  useEffect(() => {
    const stops = [
      viewportStore.subscribe(({ transform: [x, y, zoom] }) => editor.camera.moved({ x, y, zoom })),
      selectionStore.subscribe(
        ({ userSelectionRect }) => userSelectionRect && marquee.span(userSelectionRect),
      ),
    ];
    return () => {
      for (const stop of stops) stop();
    };
  }, [editor, marquee, viewportStore, selectionStore]);
}
