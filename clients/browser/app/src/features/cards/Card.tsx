import type { NodeViewProps } from "../../plugin-api/index.ts";
import { InlineLabel, SharedField, textOf } from "../../plugin-api/index.ts";
import "./card.css";

const MAX_SHOWN = 2000;

export default function Card({ node, editing }: NodeViewProps) {
  const text = textOf(node.data.text);
  return (
    <div className="card">
      {node.node_type !== "card" && <small className="soft clipped">{node.node_type}</small>}
      {editing !== null && editing !== "text" ? (
        <InlineLabel node={node} className="title" />
      ) : (
        <p className={node.label ? "title" : "title soft"}>
          {node.label.slice(0, MAX_SHOWN) || "Untitled"}
        </p>
      )}
      {editing === "text" ? (
        <SharedField node={node} className="soft" label="Text" isInline />
      ) : (
        text && (
          <p className="soft" data-field="text">
            {text.slice(0, MAX_SHOWN)}
          </p>
        )
      )}
    </div>
  );
}
