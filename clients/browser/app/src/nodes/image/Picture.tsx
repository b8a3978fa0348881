import { ImageOff } from "lucide-react";
import { InlineLabel } from "../../canvas/InlineText.tsx";
import { blobUrl, hashOf } from "../../files/blobs.ts";
import { StoredImage } from "../../files/StoredImage.tsx";
import type { NodeViewProps } from "../registry.ts";
import "./picture.css";

/** Always an `img`, in which an SVG runs no script and fetches nothing. */
export default function Picture({ node, editing }: NodeViewProps) {
  const hash = hashOf(node);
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
