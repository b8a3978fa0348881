import type { NodeViewProps } from "../../plugin-api/index.ts";
import { FoldButton, InlineLabel } from "../../plugin-api/index.ts";
import "./area.css";

export default function Area({ node, editing }: NodeViewProps) {
  return (
    <div className="area row" data-field="label">
      {editing === null ? (
        <p className="clipped grows">{node.label || "Area"}</p>
      ) : (
        <InlineLabel node={node} placeholder="Area" />
      )}
      <FoldButton id={node.id} />
    </div>
  );
}
