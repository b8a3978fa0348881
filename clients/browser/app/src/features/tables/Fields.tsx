import { type CanvasNode, type DataEdit, shortId, Table } from "@canvas-hub/client";
import { ChevronLeft, ChevronRight, Plus, X } from "lucide-react";
import { useLayoutEffect, useRef, useState } from "react";
import type { DraftProps } from "../../plugin-api/index.ts";
import {
  Button,
  Draft,
  IconButton,
  SourceChip,
  useDraft,
  useEditor,
} from "../../plugin-api/index.ts";
import { labelOf } from "./columns.ts";
import { CellDraft } from "./draft.ts";
import { commandsFor } from "./edits.ts";
import type { CellId } from "./selection.ts";
import { cellPositionOf } from "./selection.ts";
import "./table.css";

const MAX_ROWS_ON_PAGE = 20;
const MAX_FIELDS_ON_PAGE = 200;

export default function Fields({ node }: { node: CanvasNode }) {
  const editor = useEditor();
  const table = Table.of(node.data);
  const { rowIds, columns } = table;
  const apply = (edits: DataEdit[]) => editor.run(commandsFor(node.id, edits));
  const focused = useRef<CellDraft | null>(null);

  const size = Math.min(Math.ceil(MAX_FIELDS_ON_PAGE / columns.length), MAX_ROWS_ON_PAGE);
  const [wanted, setWanted] = useState(0);
  const lastPage = Math.max(Math.ceil(rowIds.length / size) - 1, 0) * size;
  // The page follows the row that is being typed in, wherever others move it.
  const held = table.indexOf(focused.current?.cell.row ?? "");
  const usual = Math.min(wanted, lastPage);
  const start = held < 0 ? usual : Math.max(Math.min(usual, held), held - size + 1);
  const shown = rowIds.slice(start, start + size);

  useLayoutEffect(() => {
    if (!focused.current || cellPositionOf(table, focused.current.cell)) return;
    focused.current = null;
    editor.interrupt();
  }, [editor, table]);

  function field(cell: CellId & { row: string }, column: number, number: number) {
    return (
      <CellField
        key={cell.column}
        label={`${labelOf(table, column)} ${number}`}
        placeholder={columns[column]?.heading}
        value={table.cell(cell.row, cell.column).text}
        begin={() => {
          focused.current = new CellDraft(editor, node.id, table, cell);
          return focused.current;
        }}
        end={() => {
          focused.current = null;
          setWanted(start);
        }}
      />
    );
  }

  return (
    <div className="field">
      <span>Rows</span>
      {rowIds.length > size && (
        <div className="row">
          <p className="soft grows" aria-live="polite">
            {(start + 1).toLocaleString()}–{(start + shown.length).toLocaleString()} of{" "}
            {rowIds.length.toLocaleString()}
          </p>
          <IconButton
            label="Previous rows"
            icon={ChevronLeft}
            disabled={!start}
            onClick={() => setWanted(Math.max(start - size, 0))}
          />
          <IconButton
            label="Next rows"
            icon={ChevronRight}
            disabled={start + size >= rowIds.length}
            onClick={() => setWanted(start + size)}
          />
          <Draft
            className="input row-number"
            label="Go to row"
            placeholder="Go to"
            waitsForBlur
            value=""
            onCommit={(text) => setWanted(Math.max(Number(text.replace(/\D/g, "")) - 1, 0))}
          />
        </div>
      )}
      {shown.map((row, at) => (
        <div key={row} className={`row ${columns.length > 2 ? "row-fields" : ""}`}>
          {columns.map(({ id }, column) => field({ row, column: id }, column, start + at + 1))}
          <SourceChip cited={table.row(row)?.source_ref} subject={{ node: node.id, row }} isBrief />
          <IconButton
            label={`Remove row ${start + at + 1}`}
            icon={X}
            onClick={() => apply(table.removeRows([row]))}
          />
        </div>
      ))}
      <Button
        icon={Plus}
        onClick={() => {
          apply(table.insertRows([{ id: shortId() }]));
          setWanted(Math.floor(rowIds.length / size) * size);
        }}
      >
        Add row
      </Button>
    </div>
  );
}

type CellFieldProps = Omit<DraftProps, "onCommit"> & { begin(): CellDraft; end(): void };

function CellField({ begin, end, ...given }: CellFieldProps) {
  const draft = useRef<CellDraft | null>(null);
  const { props } = useDraft({
    ...given,
    className: "input",
    onCommit(text) {
      draft.current?.write(text);
    },
  });
  return (
    <input
      {...props}
      onFocus={() => {
        draft.current = begin();
      }}
      onBlur={() => {
        props.onBlur();
        end();
      }}
    />
  );
}
