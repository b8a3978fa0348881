import { Bot } from "lucide-react";
import { useEditor } from "../../canvas/context.ts";
import { FoldButton } from "../../canvas/FoldButton.tsx";
import { InlineText } from "../../canvas/InlineText.tsx";
import { textOf } from "../../ui/words.ts";
import type { NodeViewProps } from "../registry.ts";
import { Badge, Doing } from "./parts.tsx";
import { partOf } from "./standing.ts";

export default function AgentNode({ node, editing }: NodeViewProps) {
  const editor = useEditor();
  const { id, name, model } = partOf(node, "agent");
  const who = [name ?? id, model].filter(Boolean).map(textOf).join(" · ");
  return (
    <div className="agent">
      <div className="row">
        <Bot size={16} className="soft" />
        {editing === null ? (
          <p className="title clipped grows">{node.label || node.id}</p>
        ) : (
          <InlineText
            className="title"
            label="Label"
            value={node.label}
            onCommit={(label) => editor.update(node.id, { label })}
          />
        )}
        <FoldButton id={node.id} />
      </div>
      <div className="row">
        <Badge node={node} />
        <small className="soft clipped grows">{who || "No agent"}</small>
      </div>
      <Doing node={node} />
    </div>
  );
}
