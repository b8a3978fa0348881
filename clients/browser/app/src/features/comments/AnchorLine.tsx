import type { ThreadAnchor } from "@canvas-hub/client";
import { useEditor, useNode } from "../../plugin-api/index.ts";
import { describeAnchor, showAnchor } from "./anchors.ts";

/** What a thread is about. A click goes there. */
export function AnchorLine({ anchor }: { anchor: ThreadAnchor }) {
  const editor = useEditor();
  const { title, quote, gone } = describeAnchor(anchor, useNode(anchor.node ?? undefined));
  return (
    <button type="button" className="anchor-line grows" onClick={() => showAnchor(editor, anchor)}>
      <small className="clipped">{title}</small>
      {quote && <q dir="auto">{quote}</q>}
      {gone && <small className="gone">{gone}</small>}
    </button>
  );
}
