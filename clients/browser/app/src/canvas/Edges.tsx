import { type MouseEvent, memo, useContext } from "react";
import { SourceChip, useDoubt } from "../documents/Cited.tsx";
import { following } from "../documents/sources.ts";
import { tintOf } from "../ui/colors.ts";
import { StillContext, useEditor, useEditorState } from "./context.ts";
import "./edges.css";
import { InlineText } from "./InlineText.tsx";
import { routeOf } from "./route.ts";
import type { Link } from "./stage.ts";

export function Edges({ links, isMoving }: { links: Link[]; isMoving?: boolean }) {
  const edited = useEditorState(({ editing }) => (editing?.isEdge ? editing.id : null));
  return (
    <div className={`edges ${isMoving ? "moving" : ""}`}>
      <svg aria-hidden width={1} height={1}>
        {links.map((link) =>
          link.isTie ? (
            <Tie key={link.edge.id} {...link} />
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

function useEdgeControls({ id, data }: Link["edge"]) {
  const editor = useEditor();
  const isStill = useContext(StillContext);
  const isSelected = useEditorState((state) => state.selection.edges.has(id)) && !isStill;
  const handlers = {
    ...following(editor, data.source_ref),
    onClick: (event: MouseEvent) => editor.pick("edges", id, event),
    onDoubleClick: () => editor.edit(id, "", true),
  };
  return [isSelected, handlers] as const;
}

// Drawn with attributes, as a picture of the canvas takes no styles from inside an SVG.
const Curve = memo((link: Link) => {
  const { id, data } = link.edge;
  const [isSelected, handlers] = useEdgeControls(link.edge);
  const doubt = useDoubt(data.source_ref);
  const isEvidence = data.kind === "evidence";
  const classes = [
    "edge nopan",
    isEvidence && "evidence",
    doubt && "unverified",
    isSelected && "selected",
  ];
  const { curve, arrow } = routeOf(link);
  return (
    <g
      className={classes.filter(Boolean).join(" ")}
      data-edge={id}
      color={doubt ? undefined : tintOf(data)}
      {...handlers}
    >
      {doubt && <title>{doubt}</title>}
      <path className="reach" d={curve} fill="none" strokeWidth={18} />
      <path
        d={curve}
        fill="none"
        stroke="currentColor"
        strokeWidth={isSelected ? 2.5 : 1.5}
        strokeDasharray={isEvidence ? "5 4" : undefined}
      />
      <path d={arrow} fill="currentColor" stroke="currentColor" strokeLinejoin="round" />
    </g>
  );
});

const Tie = memo(({ source, target }: Link) => {
  const [from, to] = [source.x + source.width / 2, target.x + target.width / 2];
  const top = source.y + source.height;
  const path = `M${from} ${top}V${(top + target.y) / 2}H${to}V${target.y}`;
  return <path className="tie" d={path} fill="none" stroke="currentColor" strokeLinejoin="round" />;
});

const Label = memo(({ isEditing, ...link }: Link & { isEditing: boolean }) => {
  const editor = useEditor();
  const { id, label, data } = link.edge;
  const [isSelected, handlers] = useEdgeControls(link.edge);
  const doubt = useDoubt(data.source_ref);
  const hasWords = isEditing || label !== "";
  // Otherwise the node at its start names the page, and the line says enough.
  if (!hasWords && !doubt && link.source.node.data.source_ref != null) return null;
  const { x, y } = routeOf(link).middle;
  return (
    <div
      data-edge={id}
      className={`edge-label nopan ${hasWords ? "" : "bare"} ${isSelected ? "selected" : ""}`}
      style={{ transform: `translate(${x}px, ${y}px) translate(-50%, -50%)` }}
      {...(isEditing ? {} : handlers)}
    >
      {isEditing ? (
        <InlineText
          label="Edge label"
          placeholder="Label"
          value={label}
          onCommit={(text) => editor.labelEdge(id, text)}
        />
      ) : (
        label.slice(0, 200)
      )}
      {!isEditing && data.source_ref != null && <SourceChip cited={data.source_ref} />}
    </div>
  );
});
