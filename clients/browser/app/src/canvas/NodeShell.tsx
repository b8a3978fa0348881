import type { CanvasNode } from "@canvas-hub/client";
import {
  type ControlPosition,
  type NodeProps,
  NodeResizeControl,
  NodeResizer,
  Position,
  ResizeControlVariant,
} from "@xyflow/react";
import { type CSSProperties, memo, Suspense, useMemo } from "react";
import { typeOf } from "../nodes/registry.ts";
import { Boundary } from "../ui/Boundary.tsx";
import { tintOf } from "../ui/colors.ts";
import { Dots } from "./Anchor.tsx";
import { useEditor, useEditorState } from "./context.ts";
import type { Rect } from "./geometry.ts";
import { finishResize, previewResize } from "./gestures.ts";
import "./nodes.css";
import type { FlowNode } from "./stage.ts";

const ENDS: ControlPosition[] = ["left", "right"];
const ABOVE_AND_BELOW = [Position.Top, Position.Bottom];

/** A node's frame, and its type's view in it. */
export const NodeBody = memo(({ node, editing }: { node: CanvasNode; editing: string | null }) => {
  const { View, isContainer, anchor } = typeOf(node);
  const tint = tintOf(node.data);
  const plain = <p className="plain-label">{node.label}</p>;
  const classes = [
    "node",
    isContainer && "container",
    anchor && "anchored",
    tint && "tinted",
    editing !== null && "editing nowheel",
  ];
  return (
    <div className={classes.filter(Boolean).join(" ")} style={{ "--tint": tint } as CSSProperties}>
      <Boundary fallback={plain}>
        <Suspense fallback={plain}>
          <View node={node} editing={editing} />
        </Suspense>
      </Boundary>
    </div>
  );
});

const Shell = memo(({ node }: { node: CanvasNode }) => {
  const { id } = node;
  const editing = useEditorState(({ editing }) =>
    editing?.id === id && !editing.isEdge ? editing.field : null,
  );
  const isSelected = useEditorState(({ selection }) => selection.nodes.has(id));
  const isResizable = useEditorState(
    ({ selection, mayEdit }) => mayEdit && selection.nodes.size === 1 && selection.nodes.has(id),
  );
  const isDropTarget = useEditorState((state) => state.dropTarget === id);
  const claimant = useEditorState((state) => state.claims.get(id));
  return (
    <div className={`shell ${isSelected ? "selected" : ""} ${isDropTarget ? "drop-target" : ""}`}>
      <NodeBody node={node} editing={editing} />
      {claimant && (
        <div className="claim" style={{ color: claimant.color }}>
          <span className="tag clipped" style={{ background: claimant.color }}>
            {claimant.name}
          </span>
        </div>
      )}
      {isResizable && <Resizer node={node} />}
      <Dots sides={typeOf(node).anchor ? ABOVE_AND_BELOW : undefined} />
    </div>
  );
});

export function NodeShell({ data }: NodeProps<FlowNode>) {
  return <Shell node={data.node} />;
}

function Resizer({ node }: { node: CanvasNode }) {
  const editor = useEditor();
  const { id } = node;
  const props = useMemo(
    () => ({
      minWidth: 96,
      minHeight: 44,
      onResize: (_: unknown, rect: Rect) => previewResize(editor, id, rect),
      onResizeEnd: () => finishResize(editor, id),
    }),
    [editor, id],
  );
  if (!typeOf(node).fitsContent) return <NodeResizer {...props} />;
  return ENDS.map((end) => (
    <NodeResizeControl key={end} position={end} variant={ResizeControlVariant.Line} {...props} />
  ));
}
