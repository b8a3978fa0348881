// What is done with a piece of a page: by a button, or by carrying it.

import {
  Copy,
  FileDown,
  ListPlus,
  MessageSquarePlus,
  Plus,
  TableProperties,
  X,
} from "lucide-react";
import { useEffect, useRef } from "react";
import { createPortal } from "react-dom";
import {
  Button,
  canComment,
  commenter,
  copyText,
  IconButton,
  nameOf,
  toast,
  toastError,
  useEditor,
  useEditorState,
  useNode,
} from "../../../plugin-api/index.ts";
import { saveCsv } from "../csv.ts";
import { hasRows, place, useDragged } from "./dragExcerpt.ts";
import type { PageSelection } from "./excerpts.ts";
import { unionOf } from "./matches.ts";
import { draftIn, draftOf, type TableDraft } from "./tableDraft.ts";

const MAX_PREVIEW = 200;

interface Props {
  piece: PageSelection;
  onCorrect(draft: TableDraft): void;
  onDone(): void;
}

export function SelectedExcerpt({ piece, onCorrect, onDone }: Props) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const mayComment = useEditorState(() => canComment(editor));
  const selected = useNode(
    useEditorState(({ selection: { nodes } }) => (nodes.size === 1 ? [...nodes][0] : undefined)),
  );
  const table = hasRows(piece) && selected?.node_type === "table" ? selected : undefined;
  const { excerpt, title, text } = piece;
  const { continues, continued } = piece.table ?? {};
  const bar = useRef<HTMLDivElement>(null);
  const opener = useRef<HTMLElement | null>(null);

  // One who chose it by keyboard comes here, and goes back to the same place on the page.
  useEffect(() => {
    opener.current = piece && document.querySelector(".overlay :focus-visible");
    if (opener.current) bar.current?.querySelector("button")?.focus();
  }, [piece]);

  function done() {
    opener.current?.focus();
    onDone();
  }

  function add(into?: string, whole?: boolean) {
    void place(editor, { ...piece, whole }, { into });
    done();
  }

  function comment() {
    const quote = text.slice(0, MAX_PREVIEW).toWellFormed() || null;
    const place = { slug: excerpt.slug, page: piece.page, bbox: unionOf(piece.boxes), quote };
    commenter()?.start(editor, { place });
    onDone();
  }

  const copy = () =>
    copyText(text).then(() => toast("Copied"), toastError("The text was not copied"));
  return (
    <div
      ref={bar}
      className="excerpt-bar row"
      role="toolbar"
      aria-label={title}
      onKeyDown={(event) => {
        if (event.key !== "Escape") return;
        event.stopPropagation();
        done();
      }}
    >
      <strong className="grows clipped">{title}</strong>
      {mayEdit && (
        <Button look="primary" icon={Plus} onClick={() => add()}>
          Add to canvas
        </Button>
      )}
      {mayEdit && table && (
        <IconButton
          label={`Add to “${nameOf(table)}”`}
          icon={ListPlus}
          onClick={() => add(table.id)}
        />
      )}
      {mayComment && <IconButton label="Comment" icon={MessageSquarePlus} onClick={comment} />}
      {text && <IconButton label="Copy the text" icon={Copy} onClick={copy} />}
      {hasRows(piece) && "region_id" in excerpt && (
        <IconButton
          label="Export the table as CSV"
          icon={FileDown}
          onClick={() => saveCsv(editor, { slug: excerpt.slug, region_id: excerpt.region_id })}
        />
      )}
      {mayEdit && text && (
        <IconButton
          label={piece.table ? "Correct the table" : "Read it as a table"}
          icon={TableProperties}
          onClick={() =>
            onCorrect(
              piece.table ? draftOf(piece.table) : draftIn(piece.page, unionOf(piece.boxes)),
            )
          }
        />
      )}
      <IconButton label="Deselect" icon={X} onClick={done} />
      {mayEdit && piece.kind === "table" && (continues || continued) && (
        <p className="continued row">
          <span className="grows">
            It {continues ? "begins on an earlier page" : "goes on to the next page"}
            {continues && continued && ", and goes on"}.
          </span>
          <Button icon={Plus} onClick={() => add(undefined, true)}>
            Add all its pages
          </Button>
        </p>
      )}
    </div>
  );
}

export function DragPreview() {
  const carried = useDragged();
  if (!carried) return null;
  const { piece, at, landing } = carried;
  const fate = landing?.into ? "Add to this table" : landing ? "Place here" : "Drag to the canvas";
  return createPortal(
    <div className="drag-preview island" style={{ translate: `${at.x}px ${at.y}px` }}>
      <small className="row">
        <strong className="grows">{piece.title}</strong>
        <span className="soft">{fate}</span>
      </small>
      <p>{piece.text.slice(0, MAX_PREVIEW).replaceAll("\t", " · ")}</p>
    </div>,
    document.body,
  );
}
