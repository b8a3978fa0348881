import { Plus } from "lucide-react";
import { Anchor } from "../../canvas/Anchor.tsx";
import { useEditor } from "../../canvas/context.ts";
import { InlineText } from "../../canvas/InlineText.tsx";
import { IconButton } from "../../ui/Button.tsx";
import { counted, textOf } from "../../ui/words.ts";
import type { NodeViewProps } from "../registry.ts";
import { addRow, type Column, setCell } from "./edits.ts";
import { handleOf, MAX_SHOWN_ROWS, rowsOf } from "./rows.ts";
import "./table.css";

const COLUMNS: Column[] = ["key", "value"];
const PLACEHOLDERS = { key: "Name", value: "Value" };

export default function Table({ node, editing }: NodeViewProps) {
  const editor = useEditor();
  const rows = rowsOf(node);
  const shown = rows.slice(0, MAX_SHOWN_ROWS).map((row, index) => ({ row, index }));
  const fields = [
    "",
    ...shown.flatMap(({ index }) => COLUMNS.map((column) => `${column} ${index}`)),
  ];
  const editNewRow = () => editor.edit(node.id, `key ${addRow(editor, node.id)}`);

  // Tab goes through the cells as in a spreadsheet, and on into a new row.
  function onTab(step: number) {
    const next = fields[Math.max(fields.indexOf(editing ?? "") + step, 0)];
    if (next === undefined) editNewRow();
    else editor.edit(node.id, next);
  }

  return (
    <div className="table">
      <div className="head row">
        {editing === "" ? (
          <InlineText
            label="Label"
            placeholder="Table"
            value={node.label}
            onTab={onTab}
            onCommit={(label) => editor.update(node.id, { label })}
          />
        ) : (
          <p className={`grows clipped ${node.label ? "" : "soft"}`}>{node.label || "Table"}</p>
        )}
        <IconButton
          className="when-selected nodrag"
          label="Add a row"
          icon={Plus}
          onClick={editNewRow}
        />
      </div>
      {shown.map(({ row, index }) => (
        <div key={index} className="line" data-anchor={handleOf(index)}>
          {COLUMNS.map((column) => {
            const [field, text] = [`${column} ${index}`, textOf(row[column])];
            return editing === field ? (
              <InlineText
                key={column}
                className={column}
                label={PLACEHOLDERS[column]}
                placeholder={PLACEHOLDERS[column]}
                value={text}
                onTab={onTab}
                onCommit={(typed) => setCell(editor, node.id, index, column, typed)}
              />
            ) : (
              <p key={column} className={`${column} clipped`} data-field={field} title={text}>
                {text || "–"}
              </p>
            );
          })}
          <Anchor handle={handleOf(index)} />
        </div>
      ))}
      {rows.length > shown.length && (
        <p className="line soft">{counted(rows.length - shown.length, "more row")}</p>
      )}
    </div>
  );
}
