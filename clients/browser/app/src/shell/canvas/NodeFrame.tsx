import type { CanvasNode } from "@canvas-hub/client";
import {
  type ControlPosition,
  type NodeProps,
  NodeResizeControl,
  NodeResizer,
  Position,
  ResizeControlVariant,
} from "@xyflow/react";
import {
  type CSSProperties,
  memo,
  type RefObject,
  Suspense,
  useEffect,
  useLayoutEffect,
  useMemo,
  useRef,
  useState,
} from "react";
import { useEditor, useEditorState, useNode } from "../editor/context.ts";
import type { Rect } from "../editor/geometry.ts";
import { typeOf } from "../registry/nodeTypes.ts";
import { SourceChip } from "../sources/SourceChip.tsx";
import { sourceClickHandlers, sourceViewer } from "../sources/sources.ts";
import { tintOf } from "../ui/colors.ts";
import { Dots } from "./Anchor.tsx";
import { growToFit, Resize } from "./resize.ts";
import "./nodes.css";
import type { FlowNode } from "../editor/renderList.ts";

const ENDS: ControlPosition[] = ["left", "right"];
const ABOVE_AND_BELOW = [Position.Top, Position.Bottom];

/** Stands in for a view that is loading, or has failed. */
export function PlainLabel({ node }: { node: CanvasNode }) {
  return <p className="plain-label">{node.label}</p>;
}

/** A node's frame, and its type's view in it. */
export const NodeBody = memo(({ node, editing }: { node: CanvasNode; editing: string | null }) => {
  const editor = useEditor();
  const { View, isContainer, anchor } = typeOf(node);
  const cited = node.data.source_ref;
  const Remark = sourceViewer()?.Remark;
  const tint = tintOf(node.data);

  const classes = [
    "node",
    isContainer && "container",
    anchor && "anchored",
    tint && "tinted",
    editing !== null && "editing nowheel",
  ];
  return (
    <>
      <div
        className={classes.filter(Boolean).join(" ")}
        style={{ "--tint": tint } as CSSProperties}
        // A table's cells have sources of their own.
        {...(anchor || isContainer
          ? undefined
          : sourceClickHandlers(editor, cited, { node: node.id }))}
      >
        <Suspense fallback={<PlainLabel node={node} />}>
          <View node={node} editing={editing} />
        </Suspense>
      </div>
      {cited != null && (
        <div className="node-source">
          {Remark && <Remark node={node} />}
          <SourceChip cited={cited} subject={{ node: node.id }} />
        </div>
      )}
    </>
  );
});

const InteractiveNode = memo(({ node }: { node: CanvasNode }) => {
  const { id } = node;
  const editing = useEditorState(({ editing }) =>
    editing?.id === id && !editing.isEdge ? editing.field : null,
  );
  const isSelected = useEditorState(({ selection }) => selection.nodes.has(id));
  const isResizable = useEditorState(
    ({ selection, mayEdit, folded }) =>
      mayEdit && !folded.has(id) && selection.nodes.size === 1 && selection.nodes.has(id),
  );
  const isDropTarget = useEditorState((state) => state.dropTarget === id);
  const selectedBy = useEditorState((state) => state.remoteSelections.get(id));
  const ref = useRef<HTMLDivElement>(null);
  const scrolls = useOverflow(ref, node, isSelected, editing !== null);
  const classes = [
    "node-frame",
    isSelected && "selected",
    isDropTarget && "drop-target",
    scrolls && "nowheel",
  ];
  return (
    <div ref={ref} className={classes.filter(Boolean).join(" ")}>
      <NodeBody node={node} editing={editing} />
      {selectedBy && (
        <div className="remote-selection" style={{ color: selectedBy.color }}>
          <span className="tag clipped" style={{ background: selectedBy.color }}>
            {selectedBy.name}
          </span>
        </div>
      )}
      {isResizable && <Resizer node={node} />}
      <Dots sides={typeOf(node).anchor ? ABOVE_AND_BELOW : undefined} />
    </div>
  );
});

/** It listens to its own node, which React Flow's props would bring a render later. */
export function NodeFrame({ id }: NodeProps<FlowNode>) {
  const node = useNode(id);
  return node && <InteractiveNode node={node} />;
}

/** Whether a selected node hides some of its content. One that fitted grows with what is typed. */
function useOverflow(
  shell: RefObject<HTMLElement | null>,
  node: CanvasNode,
  isSelected: boolean,
  isEditing: boolean,
): boolean {
  const editor = useEditor();
  const [overflows, setOverflows] = useState(false);
  const wasEditing = useRef(false);
  // The data at the end of an edit, if the last words typed had yet to reach it.
  const behind = useRef<CanvasNode["data"] | null>(null);
  useLayoutEffect(() => {
    const frame = shell.current?.firstElementChild;
    const hasLeft = wasEditing.current && !isEditing;
    const hasCaughtUp = behind.current !== null && behind.current !== node.data;
    const hasFinished = hasLeft || hasCaughtUp;
    wasEditing.current = isEditing;
    if (hasFinished) {
      const { typed } = editor;
      const isBehind = hasLeft && typed?.id === node.id && typed.text !== node.data.text;
      behind.current = isBehind ? node.data : null;
    }
    if (!frame || isEditing || node.height === null || !(isSelected || hasFinished)) return;
    if (hasFinished) frame.scrollTop = 0;
    if (hasFinished && !overflows) growToFit(editor, node.id, frame);
    else setOverflows(frame.scrollHeight > frame.clientHeight + 1);
  }, [editor, shell, node, isSelected, isEditing, overflows]);
  return overflows && isSelected;
}

function Resizer({ node }: { node: CanvasNode }) {
  const editor = useEditor();
  const { id } = node;
  const resize = useRef<Resize | null>(null);
  useEffect(() => () => resize.current?.cancel(), []);
  const props = useMemo(
    () => ({
      minWidth: 96,
      minHeight: 44,
      onResizeStart() {
        resize.current?.cancel();
        resize.current = new Resize(editor, id);
      },
      onResize: (_: unknown, rect: Rect) => resize.current?.move(rect),
    }),
    [editor, id],
  );
  if (!typeOf(node).fitsContent) return <NodeResizer {...props} />;
  return ENDS.map((end) => (
    <NodeResizeControl key={end} position={end} variant={ResizeControlVariant.Line} {...props} />
  ));
}
