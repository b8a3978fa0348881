// The controls for correcting a table, and the cells that the correction would give.

import type { DocumentPage, Region } from "@canvas-hub/client";
import { BetweenVerticalStart, Minus, Plus, SquareDashed, Trash2, Undo2 } from "lucide-react";
import { useEffect, useRef, useState } from "react";
import {
  Button,
  errorMessage,
  formatCount,
  IconButton,
  toast,
  toastError,
  useEditor,
  useEditorState,
} from "../../../plugin-api/index.ts";
import { unionOf } from "./matches.ts";
import { added, draftIn, likelyBoundary, MAX_HEADER_ROWS, type TableDraft } from "./tableDraft.ts";
import type { Correcting } from "./useCorrecting.ts";
import "./correction.css";

const MAX_SHOWN_ROWS = 200;

interface Props {
  slug: string;
  correcting: Correcting;
  /** The page in view. */
  current: number;
  onDone(): void;
}

export function TableCorrection({ slug, correcting, current, onDone }: Props) {
  const { client } = useEditor();
  const isOffline = useEditorState((state) => state.status === "offline");
  const { draft, table, columns, selected, isStale, change } = correcting;
  const [isSaving, setSaving] = useState(false);
  const panel = useRef<HTMLElement>(null);
  const headings = draft?.header_rows ?? table?.header_rows ?? 0;
  const rowCount = Math.max(0, ...(table?.cells ?? []).map(({ row }) => row + 1));
  const hasBox = draft !== null;

  // The button that began it, or that gave it a box, has gone.
  useEffect(() => panel.current?.focus(), [hasBox]);

  function withPage(number: number, use: (page: DocumentPage) => void) {
    client.documents.page(slug, number).then(use, toastError("The page cannot be read"));
  }

  function boxThePage(page: DocumentPage) {
    const boxes = page.regions.filter(({ kind }) => kind !== "margin").map(({ bbox }) => bbox);
    change(draftIn(page.page, boxes.length ? unionOf(boxes) : [0, 0, page.width, page.height]));
  }

  function addBoundary(to: TableDraft, known: number[]) {
    withPage(to.page, (page) => {
      const x = likelyBoundary(to, known, page);
      const more = added(to, known, x);
      change({ ...to, columns: more }, more.indexOf(x));
    });
  }

  async function write(work: () => Promise<unknown>, done: string, failed: string) {
    setSaving(true);
    try {
      await work();
      toast(done);
      onDone();
    } catch (error) {
      toastError(failed)(error);
    } finally {
      setSaving(false);
    }
  }

  function save({ page, bbox, columns, header_rows }: TableDraft) {
    const work = () => client.documents.correctTable(slug, page, { bbox, columns, header_rows });
    void write(work, "The table is corrected", "The table was not corrected");
  }

  function takeBack(id: string) {
    const work = () => client.documents.removeCorrection(slug, id);
    void write(work, "The correction is taken back", "The correction was not taken back");
  }

  const isBusy = isSaving || isOffline;
  return (
    <section ref={panel} className="table-correction" aria-label="Correct a table" tabIndex={-1}>
      {draft && (
        <div className="row" role="toolbar" aria-label="Columns and headings">
          <IconButton
            label="Add a column boundary"
            hint="or click in the box"
            icon={BetweenVerticalStart}
            disabled={!columns || isOffline}
            onClick={() => columns && addBoundary(draft, columns)}
          />
          <IconButton
            label="Remove the column boundary"
            hint="Delete"
            icon={Trash2}
            disabled={selected === null}
            onClick={() =>
              change({ ...draft, columns: columns?.filter((_, at) => at !== selected) ?? null })
            }
          />
          <IconButton label="Draw the box again" icon={SquareDashed} onClick={() => change(null)} />
          <span className="grows" />
          <IconButton
            label="Fewer heading rows"
            icon={Minus}
            onClick={() => change({ ...draft, header_rows: Math.max(headings - 1, 0) }, selected)}
          />
          <output>{formatCount(headings, "heading row")}</output>
          <IconButton
            label="More heading rows"
            icon={Plus}
            onClick={() => {
              const most = Math.min(Math.max(rowCount - 1, headings), MAX_HEADER_ROWS);
              change({ ...draft, header_rows: Math.min(headings + 1, most) }, selected);
            }}
          />
        </div>
      )}
      {draft ? (
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the keys scroll it.
        <div className={`cells ${isStale ? "stale" : ""}`} tabIndex={0} aria-busy={isStale}>
          {table && !isOffline ? (
            <Cells table={table} />
          ) : (
            <Reason {...{ correcting, isOffline }} />
          )}
        </div>
      ) : (
        <p className="row prompt">
          <span className="grows">Drag a box around the table.</span>
          <Button onClick={() => withPage(current, boxThePage)}>Start from the whole page</Button>
        </p>
      )}
      <div className="row ending">
        {draft?.corrected && (
          <Button
            icon={Undo2}
            disabled={isBusy}
            onClick={() => takeBack(draft.corrected as string)}
          >
            Take back
          </Button>
        )}
        <span className="grows" />
        <Button onClick={onDone}>Cancel</Button>
        <Button look="primary" disabled={isBusy || !table} onClick={() => draft && save(draft)}>
          Save the table
        </Button>
      </div>
    </section>
  );
}

function Reason({ correcting, isOffline }: { correcting: Correcting; isOffline: boolean }) {
  const { table, error } = correcting;
  let said = table === null ? "There is no text in the box." : "Reading…";
  if (error) said = errorMessage(error);
  if (isOffline) said = "You are offline. The cells show when the hub is back.";
  return (
    <p className={error && !isOffline ? "problem" : "soft"} role="status">
      {said}
    </p>
  );
}

function Cells({ table: { cells, header_rows } }: { table: Region }) {
  const shown = (cells ?? []).filter(({ row }) => row < MAX_SHOWN_ROWS);
  const starts = new Map(shown.map((cell) => [`${cell.row} ${cell.col}`, cell]));
  const covered = new Set<string>();
  const width = Math.max(0, ...shown.map(({ col, col_span }) => col + col_span));
  const height = Math.max(0, ...shown.map(({ row }) => row + 1));
  const rows = upTo(height).map((row) => {
    const Tag = row < (header_rows ?? 0) ? "th" : "td";
    const across = upTo(width).map((col) => {
      if (covered.has(`${row} ${col}`)) return null;
      const { row_span = 1, col_span = 1, text = "" } = starts.get(`${row} ${col}`) ?? {};
      for (const down of upTo(row_span))
        for (const right of upTo(col_span)) covered.add(`${row + down} ${col + right}`);
      return (
        <Tag key={col} rowSpan={row_span} colSpan={col_span} dir="auto">
          {text}
        </Tag>
      );
    });
    return <tr key={row}>{across}</tr>;
  });
  return (
    <table aria-label="The cells as they will be read">
      <tbody>{rows}</tbody>
    </table>
  );
}

function upTo(length: number): number[] {
  return Array.from({ length }, (_, at) => at);
}
