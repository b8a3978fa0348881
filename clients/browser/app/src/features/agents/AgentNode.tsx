import { Bot } from "lucide-react";
import type { NodeViewProps } from "../../plugin-api/index.ts";
import { FoldButton, InlineLabel, textOf } from "../../plugin-api/index.ts";
import { partOf } from "./activity.ts";
import { Badge, CurrentTask } from "./parts.tsx";

export default function AgentNode({ node, editing }: NodeViewProps) {
  const { id, name, model } = partOf(node, "agent");
  const who = [name ?? id, model].filter(Boolean).map(textOf).join(" · ");
  return (
    <div className="agent">
      <div className="row">
        <Bot size={16} className="soft" />
        {editing === null ? (
          <p className="title clipped grows">{node.label || node.id}</p>
        ) : (
          <InlineLabel node={node} className="title" />
        )}
        <FoldButton id={node.id} />
      </div>
      <div className="row">
        <Badge node={node} />
        <small className="soft clipped grows">{who || "No agent"}</small>
      </div>
      <CurrentTask node={node} />
    </div>
  );
}
