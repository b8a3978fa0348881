import type { JsonObject } from "@canvas-hub/client";
import { Plus } from "lucide-react";
import { type CSSProperties, useLayoutEffect, useRef } from "react";
import { useEditor } from "../../canvas/context.ts";
import { InlineLabel, InlineText } from "../../canvas/InlineText.tsx";
import { IconButton } from "../../ui/Button.tsx";
import { counted } from "../../ui/words.ts";
import type { NodeViewProps } from "../registry.ts";
import { columnCountOf, headingsOf, layoutOf } from "./cells.ts";
import { addRow, setCell } from "./edits.ts";
import { fieldOf, Line } from "./Line.tsx";
import { labelsOf, locate, MAX_SHOWN_ROWS, rowsOf } from "./rows.ts";
import "./table.css";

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
  const headings = headingsOf(node);
  const labels = labelsOf(headings, columnCountOf(headings, rows.slice(0, MAX_SHOWN_ROWS)));
  const headingFields = headings.length ? labels.map((_, col) => `heading:${col}`) : [];
  const fields = [
    "",
    ...headingFields,
    ...shown.flatMap(({ index }) => labels.map((_, col) => fieldOf(col, index))),
  ];
  const { tracks, kinds } = layoutOf(headings, rows.slice(0, MAX_SHOWN_ROWS), labels.length);
  const setHeading = (col: number, text: string) => {
    const columns = Array.from(Object.assign([...headings], { [col]: text }), (each) => each ?? "");
    editor.update(node.id, { data: { columns } });
  };
  const editNewRow = () => editor.edit(node.id, `key ${addRow(editor, node.id)}`);

  // Tab goes through the cells as in a spreadsheet, and on into a new row.
  function onTab(step: number) {
    const next = fields[Math.max(fields.indexOf(editing ?? "") + step, 0)];
    if (next === undefined) editNewRow();
    else editor.edit(node.id, next);
  }

  return (
    <div className="table" style={{ "--tracks": tracks } as CSSProperties}>
      <div className="head row">
        {editing === "" ? (
          <InlineLabel node={node} placeholder="Table" onTab={onTab} />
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
      {headings.length > 0 && (
        <div className="line headings">
          {headingFields.map((field, col) => {
            const [text, kind] = [headings[col] ?? "", kinds[col]];
            return editing === field ? (
              <InlineText
                key={field}
                className={kind}
                label="Heading"
                value={text}
                onTab={onTab}
                onCommit={(typed) => setHeading(col, typed)}
              />
            ) : (
              <p key={field} className={kind} data-field={field} title={text}>
                {text || "\u00a0"}
              </p>
            );
          })}
        </div>
      )}
      {shown.map(({ row, index }) => (
        <Line
          key={editing?.endsWith(` ${index}`) ? "edited" : index}
          {...{ row, index, labels, kinds, editing, onTab }}
          onCommit={(col, typed) => setCell(editor, { id: node.id, rows, index }, col, typed)}
        />
      ))}
      {rows.length > shown.length && (
        <p className="line rest soft">{counted(rows.length - shown.length, "more row")}</p>
      )}
    </div>
  );
}
