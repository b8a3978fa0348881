import type { CanvasNode } from "@canvas-hub/client";
import { Plus, X } from "lucide-react";
import { useEditor } from "../../canvas/context.ts";
import { SourceChip } from "../../documents/Cited.tsx";
import { Button, IconButton } from "../../ui/Button.tsx";
import { Draft } from "../../ui/Draft.tsx";
import { cellsOf, columnCountOf, headingsOf } from "./cells.ts";
import { addRow, removeRow, setCell } from "./edits.ts";
import { labelsOf, MAX_SHOWN_ROWS, rowsOf } from "./rows.ts";
import "./table.css";

export default function Fields({ node }: { node: CanvasNode }) {
  const editor = useEditor();
  const seen = (index: number) => ({ id: node.id, rows: rowsOf(node), index });
  const shown = rowsOf(node).slice(0, MAX_SHOWN_ROWS);
  const headings = headingsOf(node);
  const columns = labelsOf(headings, columnCountOf(headings, shown)).map((label, col) => ({
    label,
    col,
  }));
  const rows = shown.map((row, index) => ({ row, cells: cellsOf(row), index }));
  return (
    <div className="field">
      <span>Rows</span>
      {rows.map(({ row, cells, index }) => (
        <div key={index} className={`row ${columns.length > 2 ? "row-fields" : ""}`}>
          {columns.map(({ label, col }) => (
            <Draft
              key={col}
              className="input"
              label={`${label} ${index + 1}`}
              placeholder={headings[col]}
              value={cells[col]?.text ?? ""}
              onCommit={(text) => setCell(editor, seen(index), col, text)}
            />
          ))}
          <SourceChip cited={row.source_ref} isBrief />
          <IconButton
            label={`Remove row ${index + 1}`}
            icon={X}
            onClick={() => removeRow(editor, seen(index))}
          />
        </div>
      ))}
      <Button icon={Plus} onClick={() => addRow(editor, node.id)}>
        Add row
      </Button>
    </div>
  );
}
