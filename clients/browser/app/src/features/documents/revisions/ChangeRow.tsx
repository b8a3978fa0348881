import type { AcceptOptions, RevisionChange } from "@canvas-hub/client";
import { ArrowRight } from "lucide-react";
import { Button, nameOf, sourceIn, useEditor, useNode } from "../../../plugin-api/index.ts";
import { read } from "../reader.ts";

interface Actions {
  accept(options: AcceptOptions): void;
  dismiss(id: string): void;
}

interface Props {
  change: RevisionChange;
  /** The new revision's. */
  slug: string;
  actions: Actions | false;
}

const STATUSES = { changed: "Changed", gone: "Gone", uncertain: "Uncertain", unchanged: "" };
const MAX_NAME = 80;

export function ChangeRow({ change, slug, actions }: Props) {
  const editor = useEditor();
  const { id, status, was, now, edited, kept, candidates } = change;
  const node = useNode(change.node);
  const name = change.name ?? (change.row === null && node ? nameOf(node) : "A table's cell");

  function showNode() {
    editor.select([change.node]);
    editor.camera.panTo(change.node);
  }

  return (
    <li className={`change ${kept ? "kept" : status}`}>
      <div className="row">
        <button type="button" className="grows clipped name" title={name} onClick={showNode}>
          {name.slice(0, MAX_NAME)}
        </button>
        <small className="outcome">{kept ? "Kept" : STATUSES[status]}</small>
      </div>
      <div className="row texts">
        <Quote text={was} cited={change.was_ref} review={slug} kind="Was" />
        {now !== null && status !== "unchanged" && (
          <>
            <ArrowRight size={14} />
            <Quote text={now} cited={change.source_ref} review={slug} kind="Now" />
          </>
        )}
        {actions && status !== "unchanged" && <Choices change={change} actions={actions} />}
      </div>
      {change.reason && <small className="soft">{change.reason}</small>}
      {edited !== null && <small className="edited">The canvas says “{edited}”.</small>}
      {candidates.map((each, place) => (
        <div key={place} className="row texts">
          <Quote text={each.now} cited={each.source_ref} review={slug} kind="Perhaps" />
          <small className="soft grows">{each.name}</small>
          {actions && (
            <Button
              onClick={() =>
                actions.accept({ ids: [id], candidates: { [id]: place }, edited: "overwrite" })
              }
            >
              {edited === null ? "Use this" : "Overwrite with this"}
            </Button>
          )}
        </div>
      ))}
    </li>
  );
}

function Choices({ change, actions }: { change: RevisionChange; actions: Actions }) {
  const { id, status, row, edited, kept } = change;
  // A note's text is a person's own, so one whose passage is gone can only be kept.
  const canAccept = status === "changed" || (status === "gone" && row !== null);
  const accept = (onEdit?: AcceptOptions["edited"]) => () =>
    actions.accept({ ids: [id], edited: onEdit });
  const verb = status === "gone" ? "Clear the cell" : edited === null ? "Accept" : "Overwrite";
  return (
    <div className="row choices">
      {canAccept && (
        <Button onClick={accept(edited === null ? "skip" : "overwrite")}>{verb}</Button>
      )}
      {status === "changed" && edited !== null && (
        <Button title="Keep the text, and cite the new revision" onClick={accept("keep")}>
          Keep the edit
        </Button>
      )}
      {!kept && (
        <Button
          look="quiet"
          title="Go on citing the earlier revision"
          onClick={() => actions.dismiss(id)}
        >
          Keep the old
        </Button>
      )}
    </div>
  );
}

interface QuoteProps {
  text: string;
  cited: unknown;
  review: string;
  kind: "Was" | "Now" | "Perhaps";
}

/** A click shows it on its page. */
function Quote({ text, cited, review, kind }: QuoteProps) {
  const editor = useEditor();
  const source = sourceIn(cited);
  return (
    <button
      type="button"
      className={`quote ${kind.toLowerCase()}`}
      dir="auto"
      aria-label={`${kind}: ${text || "empty"}`}
      title={source ? `Show on page ${source.page} of ${source.slug}` : undefined}
      disabled={!source}
      onClick={() => source && read(editor, { slug: source.slug, source, review })}
    >
      {text || "(empty)"}
    </button>
  );
}
