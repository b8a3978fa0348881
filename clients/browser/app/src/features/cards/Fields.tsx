import type { CanvasNode } from "@canvas-hub/client";
import { Field, SharedField } from "../../plugin-api/index.ts";

export default function Fields({ node }: { node: CanvasNode }) {
  return (
    <Field label="Text">
      <SharedField node={node} className="input" label="Text" />
    </Field>
  );
}
