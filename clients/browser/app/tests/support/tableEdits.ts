import type { DataEdit } from "@canvas-hub/client";
import { Table, tableData } from "@canvas-hub/client";

export const data = tableData(
  [
    ["Flow", 12, "l/s"],
    ["Head", 30, "m"],
  ],
  ["Name", "Value", "Unit"],
);
const table = Table.of(data);
const [flow = "", head = ""] = table.rowIds;
const cells = [
  { row: flow, column: "key", value: "Rate" },
  { row: flow, column: "value", value: 15 },
  { row: head, column: "value", value: 31 },
];
const newRow = table.insertRows([{ id: "new", cells: { key: "Power", value: 4, cell2: "kW" } }]);

/** Each with how History tells it, and the text that a refusal offers back. */
export const TABLE_EDITS: [DataEdit[], string, string][] = [
  [table.setCells(cells.slice(0, 1)), "changed a cell in", "Rate"],
  [table.setCells(cells), "changed 3 cells in", "Rate\t15\n31"],
  [newRow, "added a row to", "Power\t4\tkW"],
  [table.removeRows([flow, head]), "removed 2 rows from", ""],
  [table.moveRow(head, { before: flow }), "moved a row in", ""],
  [table.insertColumn({ id: "note", heading: "Note" }), "added a column to", "Note"],
  [table.removeColumn("cell2"), "removed a column from", ""],
  [table.moveColumn("key"), "moved a column in", ""],
  [table.setHeading("value", "Rated"), "renamed a column in", "Rated"],
  [[...newRow, ...table.removeRows([flow])], "added a row and removed a row in", "Power\t4\tkW"],
];
