import type { CanvasNode } from "@canvas-hub/client";
import { Field, SharedField, useEditor } from "../../plugin-api/index.ts";
import { keepLabel } from "./text.ts";

export default function Fields({ node }: { node: CanvasNode }) {
  const editor = useEditor();
  return (
    <Field label="Markdown">
      <SharedField
        node={node}
        className="input"
        label="Markdown"
        onType={(text, before) => keepLabel(editor, node.id, text, before)}
      />
    </Field>
  );
}
