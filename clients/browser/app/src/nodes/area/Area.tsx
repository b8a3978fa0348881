import { useEditor } from "../../canvas/context.ts";
import { FoldButton } from "../../canvas/FoldButton.tsx";
import { InlineText } from "../../canvas/InlineText.tsx";
import type { NodeViewProps } from "../registry.ts";
import "./area.css";

export default function Area({ node, editing }: NodeViewProps) {
  const editor = useEditor();
  return (
    <div className="area row" data-field="label">
      {editing === null ? (
        <p className="clipped grows">{node.label || "Area"}</p>
      ) : (
        <InlineText
          label="Label"
          placeholder="Area"
          value={node.label}
          onCommit={(label) => editor.update(node.id, { label })}
        />
      )}
      <FoldButton id={node.id} />
    </div>
  );
}
