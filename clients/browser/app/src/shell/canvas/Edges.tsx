import { type MouseEvent, memo, useContext, useEffect, useRef } from "react";
import { StaticRenderContext, useEditor, useEditorState } from "../editor/context.ts";
import { nameOf } from "../editor/nodeTraits.ts";
import { edgeStyleOf } from "../registry/hooks.ts";
import { describeCheck } from "../sources/CheckBadge.tsx";
import { isWrong } from "../sources/checks.ts";
import { SourceChip } from "../sources/SourceChip.tsx";
import { sourceClickHandlers } from "../sources/sources.ts";
import { useCheck } from "../sources/useCheck.ts";
import { tintOf } from "../ui/colors.ts";
import { mapOf } from "../values.ts";
import "./edges.css";
import type { PlacedEdge } from "../editor/renderList.ts";
import { edgePathOf } from "./edgePath.ts";
import { InlineText } from "./InlineText.tsx";

const LABEL_HEIGHT = 23;
const LABEL_WIDTH = { least: 76, most: 180 };

export function Edges({ links, isMoving }: { links: PlacedEdge[]; isMoving?: boolean }) {
  const edited = useEditorState(({ editing }) => (editing?.isEdge ? editing.id : null));
  return (
    <div className={`edges ${isMoving ? "moving" : ""}`}>
      <svg role="presentation" width={1} height={1}>
        {links.map((link) =>
          link.isParentLink ? (
            <ParentLink key={link.edge.id} {...link} />
          ) : (
            <Curve key={link.edge.id} {...link} />
          ),
        )}
      </svg>
      {links.map(
        (link) =>
          (link.edge.label || link.edge.id === edited || link.edge.data.source_ref != null) && (
            <Label key={link.edge.id} {...link} isEditing={link.edge.id === edited} />
          ),
      )}
    </div>
  );
}

function useEdgeControls({ id, data }: PlacedEdge["edge"]) {
  const editor = useEditor();
  const isStatic = useContext(StaticRenderContext);
  const isSelected = useEditorState((state) => state.selection.edges.has(id)) && !isStatic;
  const handlers = {
    ...sourceClickHandlers(editor, data.source_ref, { edge: id }),
    onClick: (event: MouseEvent) => editor.pick("edges", id, event),
    onDoubleClick: () => editor.edit(id, "", true),
  };
  return [isSelected, handlers] as const;
}

/** Tab reaches an edge and selects it, as it does a node. */
function useEdgeFocus({ edge, source, target }: PlacedEdge, isSelected: boolean) {
  const editor = useEditor();
  const ref = useRef<SVGGElement>(null);
  useEffect(() => {
    // Or coming back to the window would select it again.
    if (!isSelected && document.activeElement === ref.current) ref.current?.blur();
  }, [isSelected]);
  const ends = `Edge from ${nameOf(source.node)} to ${nameOf(target.node)}`;
  return {
    ref,
    role: "group",
    tabIndex: 0,
    "aria-label": edge.label ? `${ends}: ${edge.label.slice(0, 200)}` : ends,
    onMouseDown: (event: MouseEvent) => event.preventDefault(), // A click selects in its own way.
    onFocus() {
      editor.pick("edges", edge.id);
      editor.camera.revealEdge(edge);
    },
  };
}

// Drawn with attributes, as a picture of the canvas takes no styles from inside an SVG.
const Curve = memo((link: PlacedEdge) => {
  const { id, data } = link.edge;
  const [isSelected, handlers] = useEdgeControls(link.edge);
  const check = useCheck(data.source_ref == null ? undefined : { edge: id });
  const warning = isWrong(check) ? describeCheck(check) : undefined;
  const { className, dashes, title } = edgeStyleOf(link);
  const classes = ["edge nopan", className, warning && "unverified", isSelected && "selected"];
  const { curve, arrow, tail } = edgePathOf(link);
  // As JSON Canvas has them, with its defaults.
  const { fromEnd, toEnd } = mapOf(data.json_canvas);
  const heads = (toEnd === "none" ? "" : arrow) + (fromEnd === "arrow" ? tail : "");
  // The curve stops short of the node for its arrowhead, whose path starts at the tip.
  const line = toEnd === "none" ? `${curve}L${arrow.slice(1).split(" ", 2).join(" ")}` : curve;
  const focusing = useEdgeFocus(link, isSelected);
  return (
    <g
      {...focusing}
      className={classes.filter(Boolean).join(" ")}
      data-edge={id}
      color={warning ? undefined : tintOf(data)}
      {...handlers}
    >
      {warning && <title>{warning}</title>}
      {title && <title>{title}</title>}
      <path className="reach" d={curve} fill="none" strokeWidth={18} />
      <path
        d={line}
        fill="none"
        stroke="currentColor"
        strokeWidth={isSelected ? 2.5 : 1.5}
        strokeDasharray={dashes}
      />
      {heads && (
        <path
          className="heads"
          d={heads}
          fill="currentColor"
          stroke="currentColor"
          strokeLinejoin="round"
        />
      )}
    </g>
  );
});

const ParentLink = memo(({ source, target }: PlacedEdge) => {
  const [from, to] = [source.x + source.width / 2, target.x + target.width / 2];
  const top = source.y + source.height;
  const path = `M${from} ${top}V${(top + target.y) / 2}H${to}V${target.y}`;
  return (
    <path
      className="parent-link"
      d={path}
      fill="none"
      stroke="currentColor"
      strokeLinejoin="round"
    />
  );
});

const Label = memo(({ isEditing, ...link }: PlacedEdge & { isEditing: boolean }) => {
  const editor = useEditor();
  const { id, label, data } = link.edge;
  const [isSelected, handlers] = useEdgeControls(link.edge);
  const { isBroken } = useCheck(data.source_ref == null ? undefined : { edge: id });
  const hasWords = isEditing || label !== "";
  // Otherwise the node at its start names the page, and the line says enough.
  if (!hasWords && !isBroken && link.source.node.data.source_ref != null) return null;
  const {
    middle: { x, y },
    room,
  } = edgePathOf(link);
  const maxWidth =
    room !== undefined && room < LABEL_WIDTH.most
      ? Math.max(room - 4, LABEL_WIDTH.least)
      : undefined;
  return (
    <div
      data-edge={id}
      className={`edge-label nopan ${hasWords ? "" : "bare"} ${maxWidth ? "tight" : ""} ${isSelected ? "selected" : ""}`}
      style={{
        maxWidth,
        transform: `translate(${x}px, ${y + link.rank * LABEL_HEIGHT}px) translate(-50%, -50%)`,
      }}
      {...(isEditing ? {} : handlers)}
    >
      {isEditing ? (
        <InlineText
          label="Edge label"
          placeholder="Label"
          value={label}
          merges
          onCommit={(text, base) => editor.labelEdge(id, text, base)}
        />
      ) : (
        label.slice(0, 200)
      )}
      {!isEditing && data.source_ref != null && (
        <SourceChip cited={data.source_ref} subject={{ edge: id }} />
      )}
    </div>
  );
});
