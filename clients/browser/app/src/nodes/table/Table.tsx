import type { JsonObject } from "@canvas-hub/client";
import { Plus } from "lucide-react";
import { useLayoutEffect, useRef } from "react";
import { Anchor } from "../../canvas/Anchor.tsx";
import { useEditor } from "../../canvas/context.ts";
import { InlineText } from "../../canvas/InlineText.tsx";
import { IconButton } from "../../ui/Button.tsx";
import { counted, textOf } from "../../ui/words.ts";
import type { NodeViewProps } from "../registry.ts";
import { addRow, type Column, setCell } from "./edits.ts";
import { handleOf, locate, MAX_SHOWN_ROWS, rowsOf } from "./rows.ts";
import "./table.css";

const COLUMNS: Column[] = ["key", "value"];
const PLACEHOLDERS = { key: "Name", value: "Value" };

/** The field being edited, which follows its row when someone adds or removes one above it. */
function useFollowedField(rows: JsonObject[], asked: string | null): string | null {
  const editor = useEditor();
  const [column, start = -1] = asked?.split(" ") ?? [];
  const request = asked === null ? null : editor.state.editing;
  const last = useRef({ request, rows, index: Number(start) });
  const before = last.current;
  const index =
    before.request !== request
      ? Number(start)
      : before.index < 0
        ? -1
        : locate(before.rows, before.index, rows);
  const isLost = Number(start) >= 0 && index < 0;
  useLayoutEffect(() => {
    last.current = { request, rows, index };
    if (isLost) editor.interrupt();
  });
  return Number(start) < 0 ? asked : `${column} ${index}`;
}

export default function Table({ node, editing: asked }: NodeViewProps) {
  const editor = useEditor();
  const rows = rowsOf(node);
  const editing = useFollowedField(rows, asked);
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
        <div
          key={editing?.endsWith(` ${index}`) ? "edited" : index}
          className="line"
          data-anchor={handleOf(index)}
        >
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
                onCommit={(typed) => setCell(editor, { id: node.id, rows, index }, column, typed)}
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
