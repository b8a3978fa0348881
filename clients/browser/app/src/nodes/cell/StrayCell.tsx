import { Outputs } from "../../notebooks/outputs/Outputs.tsx";
import { PlainCode } from "../../text/Code.tsx";
import { SharedField } from "../../text/SharedField.tsx";
import { textOf } from "../../ui/words.ts";
import type { NodeViewProps } from "../registry.ts";
import "../../notebooks/cells.css";

/** A notebook draws its own cells. This one has none around it. */
export default function StrayCell({ node, editing }: NodeViewProps) {
  return (
    <div className="stray-cell">
      <small className="soft">A cell outside a notebook cannot run</small>
      {editing === null ? (
        <PlainCode className="source" value={textOf(node.data.source)} />
      ) : (
        <SharedField node={node} field="source" label="Source" className="code source" isInline />
      )}
      <Outputs manifests={node.data.outputs} label="Outputs" />
    </div>
  );
}
