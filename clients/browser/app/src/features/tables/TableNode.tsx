import { Table } from "@canvas-hub/client";
import { BetweenVerticalEnd, Ellipsis, type LucideIcon, Plus } from "lucide-react";
import { useLayoutEffect, useState } from "react";
import type { NodeViewProps } from "../../plugin-api/index.ts";
import { formatCount, IconButton, InlineLabel, useEditor } from "../../plugin-api/index.ts";
import { insertColumn, insertRow } from "./actions.ts";
import { GridController } from "./controller.ts";
import { Grid } from "./Grid.tsx";
import { MAX_ROWS_IN_VIEW } from "./geometry.ts";
import { showMenu } from "./pointer.ts";
import { HEADINGS } from "./selection.ts";
import "./table.css";

export default function TableNode({ node, editing }: NodeViewProps) {
  const editor = useEditor();
  const [grid] = useState(() => new GridController(editor, node.id));
  useLayoutEffect(() => grid.attach(), [grid]);
  const table = Table.of(node.data);
  const count = table.rowIds.length;

  function enter(step: number) {
    if (step < 0) return;
    grid.moveTo({ row: HEADINGS, column: 0 });
    grid.focus();
  }

  const button = (label: string, icon: LucideIcon, act: (button: Element) => void) => (
    <IconButton
      className="nodrag takes-focus"
      label={label}
      icon={icon}
      // The selection in the grid outlasts the press.
      onMouseDown={(event) => event.preventDefault()}
      onClick={({ currentTarget }) => {
        editor.select([node.id]);
        grid.close();
        grid.focus();
        act(currentTarget);
      }}
    />
  );

  return (
    <div className="table">
      <div className="head row">
        {editing === "" ? (
          <InlineLabel node={node} placeholder="Table" onTab={enter} />
        ) : (
          <p className={`grows clipped ${node.label ? "" : "soft"}`} data-field="">
            {node.label || "Table"}
          </p>
        )}
        {count > MAX_ROWS_IN_VIEW && <small className="soft">{formatCount(count, "row")}</small>}
        <div className="table-tools">
          {button("Add a row", Plus, () => {
            insertRow(grid, count);
            grid.open("caret");
          })}
          {button("Add a column", BetweenVerticalEnd, () => {
            insertColumn(grid, table.columns.length, HEADINGS);
            grid.open("caret");
          })}
          {button("Rows and columns", Ellipsis, (button) => showMenu(grid, button))}
        </div>
      </div>
      <Grid grid={grid} table={table} label={node.label || "Table"} />
    </div>
  );
}
