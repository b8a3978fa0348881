import { ImageOff } from "lucide-react";
import type { NodeViewProps } from "../../plugin-api/index.ts";
import { blobHashOf, blobUrl, InlineLabel, StoredImage } from "../../plugin-api/index.ts";
import "./picture.css";

/** Always an `img`, in which an SVG runs no script and fetches nothing. */
export default function Picture({ node, editing }: NodeViewProps) {
  const hash = blobHashOf(node);
  const missing = (
    <p className="missing soft">
      <ImageOff size={20} />
      <span className="clipped">{node.label || "Picture"}</span>
      <small>It cannot be loaded.</small>
    </p>
  );
  return (
    <div className="picture">
      {hash ? <StoredImage src={blobUrl(hash)} alt={node.label} fallback={missing} /> : missing}
      {editing !== null && (
        <div className="caption">
          <InlineLabel node={node} label="Description" placeholder="Describe the picture" />
        </div>
      )}
    </div>
  );
}
