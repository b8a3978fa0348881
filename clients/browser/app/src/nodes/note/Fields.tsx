import type { CanvasNode } from "@canvas-hub/client";
import { useEditor } from "../../canvas/context.ts";
import { SharedField } from "../../text/SharedField.tsx";
import { Field } from "../../ui/Form.tsx";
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
