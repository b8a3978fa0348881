import type { ReactNode } from "react";
import { useEditor } from "../canvas/context.ts";
import { InlineText } from "../canvas/InlineText.tsx";
import { type NodeViewProps, typeOf } from "../nodes/registry.ts";
import "./simulation.css";

export function Heading({ node, editing, children }: NodeViewProps & { children: ReactNode }) {
  const editor = useEditor();
  const { icon: Icon, title } = typeOf(node);
  return (
    <header className="row">
      <Icon size={16} />
      {editing === null ? (
        <p className="name grows clipped" data-field="label">
          {node.label || title}
        </p>
      ) : (
        <InlineText
          className="name"
          label="Label"
          placeholder={title}
          value={node.label}
          onCommit={(label) => editor.update(node.id, { label })}
        />
      )}
      {children}
    </header>
  );
}
