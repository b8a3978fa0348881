import type { CanvasNode } from "@canvas-hub/client";
import { Plus, X } from "lucide-react";
import { useEditor } from "../../canvas/context.ts";
import { Button, IconButton } from "../../ui/Button.tsx";
import { Draft } from "../../ui/Draft.tsx";
import { textOf } from "../../ui/words.ts";
import { addRow, removeRow, setCell } from "./edits.ts";
import { MAX_SHOWN_ROWS, rowsOf } from "./rows.ts";

export default function Fields({ node }: { node: CanvasNode }) {
  const editor = useEditor();
  const seen = (index: number) => ({ id: node.id, rows: rowsOf(node), index });
  const rows = rowsOf(node)
    .slice(0, MAX_SHOWN_ROWS)
    .map((row, index) => ({ row, index }));
  return (
    <div className="field">
      <span>Rows</span>
      {rows.map(({ row, index }) => (
        <div key={index} className="row">
          <Draft
            className="input"
            label={`Name ${index + 1}`}
            value={textOf(row.key)}
            onCommit={(text) => setCell(editor, seen(index), "key", text)}
          />
          <Draft
            className="input"
            label={`Value ${index + 1}`}
            value={textOf(row.value)}
            onCommit={(text) => setCell(editor, seen(index), "value", text)}
          />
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
