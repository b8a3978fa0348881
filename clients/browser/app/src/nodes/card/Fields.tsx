import type { CanvasNode } from "@canvas-hub/client";
import { SharedField } from "../../text/SharedField.tsx";
import { Field } from "../../ui/Form.tsx";

export default function Fields({ node }: { node: CanvasNode }) {
  return (
    <Field label="Text">
      <SharedField node={node} className="input" label="Text" />
    </Field>
  );
}
