// What a document's node says of its other revisions.

import type { CanvasNode } from "@canvas-hub/client";
import { useMemo } from "react";
import { useStore } from "zustand";
import {
  Button,
  errorMessage,
  formatCount,
  textOf,
  toastError,
  useEditor,
  useEditorState,
  useNodesOf,
  useRequest,
} from "../../../plugin-api/index.ts";
import { DOCUMENT } from "../reader.ts";
import {
  droppedOf,
  markAsRevision,
  recordOf,
  review,
  setOffered,
  successorOf,
  titleOf,
} from "./revisions.ts";
import { useChanges } from "./useChanges.ts";
import "./revisions.css";

interface Props {
  node: CanvasNode;
  slug: string;
}

export function RevisionStatus({ node, slug }: Props) {
  const editor = useEditor();
  const successor = successorOf(useNodesOf(DOCUMENT), slug);
  const isDropped = useStore(droppedOf(editor), (slugs) => slugs.includes(slug));
  const mayEdit = useEditorState((state) => state.mayEdit);
  if (successor) {
    return (
      <button
        type="button"
        className="revision-status replaced nodrag"
        title={`Replaced by “${successor.label}”`}
        onClick={() => review(editor, textOf(successor.data.slug))}
      >
        Replaced by a newer revision
      </button>
    );
  }
  if (node.data.status !== "ready") return null;
  if (recordOf(node).earlier.length) return <Pending node={node} slug={slug} />;
  return isDropped && mayEdit && <Offer node={node} slug={slug} />;
}

function Pending({ node, slug }: Props) {
  const editor = useEditor();
  const { isCompared, problem } = recordOf(node);
  const isLive = useEditorState((state) => state.pastVersion === null);
  const { value } = useChanges(isCompared && isLive ? slug : null);
  if (problem) return <p className="revision-status pending">{errorMessage(problem)}</p>;
  const count = value?.changes.filter(({ kept }) => !kept).length ?? 0;
  const more = value?.truncated ? " or more" : "";
  return (
    <button
      type="button"
      className={`revision-status nodrag ${count ? "pending" : ""}`}
      onClick={() => review(editor, slug)}
    >
      {count ? `Review ${formatCount(count, "change")}${more}` : "Replaces an earlier revision"}
    </button>
  );
}

function Offer({ node, slug }: Props) {
  const editor = useEditor();
  // Two revisions may be dropped together, and the other may be read later.
  const readyCount = useNodesOf(DOCUMENT).filter(({ data }) => data.status === "ready").length;
  const ask = useMemo(
    () =>
      readyCount > 1
        ? (signal: AbortSignal) => editor.client.documents.similar(slug, { signal })
        : null,
    [editor, slug, readyCount],
  );
  const dropped = droppedOf(editor).getState();
  const isEarlier = (other: string) => dropped.indexOf(other) < dropped.indexOf(slug);
  const like = useRequest(ask).value?.find((each) => isEarlier(each.slug));
  if (!like) return null;
  const replace = () =>
    markAsRevision(editor, node, like.slug).catch(toastError("The two were not compared"));
  return (
    <section className="revision-offer nodrag" aria-label="A new revision?">
      <p>Does this replace {titleOf(like.name, like.slug, node.label)}?</p>
      <div className="row">
        <Button look="primary" onClick={replace}>
          Yes, compare
        </Button>
        <Button onClick={() => setOffered(editor, slug, false)}>No</Button>
      </div>
    </section>
  );
}
