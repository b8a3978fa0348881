import type { NodeViewProps } from "../../plugin-api/index.ts";
import { PlainCode, SharedField, textOf } from "../../plugin-api/index.ts";
import { Outputs } from "./outputs/Outputs.tsx";
import "./cells.css";

/** A notebook draws its own cells. This one has none around it. */
export default function DetachedCell({ node, editing }: NodeViewProps) {
  return (
    <div className="detached-cell">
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
