import type { ReactNode } from "react";
import type { NodeViewProps } from "../../plugin-api/index.ts";
import { InlineLabel, typeOf } from "../../plugin-api/index.ts";
import "./simulation.css";

export function Heading({ node, editing, children }: NodeViewProps & { children: ReactNode }) {
  const { icon: Icon, title } = typeOf(node);
  return (
    <header className="row">
      <Icon size={16} />
      {editing === null ? (
        <p className="name grows clipped" data-field="label">
          {node.label || title}
        </p>
      ) : (
        <InlineLabel node={node} className="name" placeholder={title} />
      )}
      {children}
    </header>
  );
}
