import type { CanvasNode } from "@canvas-hub/client";
import { History } from "lucide-react";
import { createStore, useStore } from "zustand";
import {
  formatCount,
  perEditor,
  sourceIn,
  textOf,
  useEditor,
  useEditorState,
} from "../../../plugin-api/index.ts";
import { DOCUMENT } from "../reader.ts";
import { recordOf, review, successorOf } from "./revisions.ts";
import { useChanges } from "./useChanges.ts";

/** The documents that replace another. One list serves all the chips. */
const revisionsOf = perEditor(({ client }) => {
  const isRevision = (node?: CanvasNode) => node?.node_type === DOCUMENT && "revision" in node.data;
  const all = () => [...client.nodes.values()].filter(isRevision);
  const store = createStore(all);
  client.on("change", ({ nodes }) => {
    const isAffected = [...nodes].some(
      ([id, was]) => isRevision(was) || isRevision(client.nodes.get(id)),
    );
    if (isAffected) store.setState(all(), true);
  });
  return store;
});

/** A value may be what its own page says, and yet a newer revision says something else. */
export function RevisedChip({ node }: { node: CanvasNode }) {
  const slug = sourceIn(node.data.source_ref)?.slug ?? "";
  const successor = useStore(revisionsOf(useEditor()), (all) => successorOf(all, slug));
  const isLive = useEditorState((state) => state.pastVersion === null);
  if (!successor || !isLive || !recordOf(successor).isCompared) return null;
  return <Pending id={node.id} successor={successor} />;
}

function Pending({ id, successor }: { id: string; successor: CanvasNode }) {
  const editor = useEditor();
  const slug = textOf(successor.data.slug);
  const count = useChanges(slug).value?.changes.filter((it) => it.node === id && !it.kept).length;
  if (!count) return null;
  return (
    <button
      type="button"
      className="source-chip unchecked nodrag nopan"
      title={`“${successor.label}” has ${formatCount(count, "change")} to this. Click to review.`}
      onClick={() => review(editor, slug)}
    >
      <History size={12} />
      Stale
    </button>
  );
}
