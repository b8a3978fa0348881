import { type MouseEvent, memo, useContext } from "react";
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
          (link.edge.label || link.edge.id === edited) && (
            <Label key={link.edge.id} {...link} isEditing={link.edge.id === edited} />
          ),
      )}
    </div>
  );
}

function useEdgeControls(id: string) {
  const editor = useEditor();
  const isStill = useContext(StillContext);
  const isSelected = useEditorState((state) => state.selection.edges.has(id)) && !isStill;
  const handlers = {
    onClick: (event: MouseEvent) => editor.pick("edges", id, event),
    onDoubleClick: () => editor.edit(id, "", true),
  };
  return [isSelected, handlers] as const;
}

// Drawn with attributes, as a picture of the canvas takes no styles from inside an SVG.
const Curve = memo((link: Link) => {
  const { id, data } = link.edge;
  const [isSelected, handlers] = useEdgeControls(id);
  const { curve, arrow } = routeOf(link);
  return (
    <g
      className={`edge nopan ${isSelected ? "selected" : ""}`}
      data-edge={id}
      color={tintOf(data)}
      {...handlers}
    >
      <path className="reach" d={curve} fill="none" strokeWidth={18} />
      <path
        d={curve}
        fill="none"
        stroke="currentColor"
        strokeWidth={isSelected ? 2.5 : 1.5}
        strokeDasharray={data.kind === "evidence" ? "5 4" : undefined}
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
  const { id, label } = link.edge;
  const [isSelected, handlers] = useEdgeControls(id);
  const { x, y } = routeOf(link).middle;
  return (
    <div
      data-edge={id}
      className={`edge-label nopan ${isSelected ? "selected" : ""}`}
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
    </div>
  );
});
