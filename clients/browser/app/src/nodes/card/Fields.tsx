import type { CanvasNode } from "@canvas-hub/client";
import { useEditor } from "../../canvas/context.ts";
import { Draft } from "../../ui/Draft.tsx";
import { Field } from "../../ui/Form.tsx";
import { textOf } from "../../ui/words.ts";

export default function Fields({ node }: { node: CanvasNode }) {
  const editor = useEditor();
  return (
    <Field label="Text">
      <Draft
        className="input"
        isMultiline
        value={textOf(node.data.text)}
        onCommit={(text) => editor.update(node.id, { data: { text: text || null } })}
      />
    </Field>
  );
}
