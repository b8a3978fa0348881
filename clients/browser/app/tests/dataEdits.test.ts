import { type DataEdit, Table, tableData } from "@canvas-hub/client";
import { expect, test } from "vitest";
import { fieldsDeed, tableDeed } from "../src/panels/history/dataEdits.ts";
import { typedIn, wordsOf } from "../src/unsaved/content.ts";

const data = tableData(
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

test.each<[DataEdit[], string, string]>([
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
])("a table's edit %# is told in words, and offered back as typed", (edits, deed, words) => {
  expect(tableDeed(edits)).toBe(deed);
  const typed = typedIn({ name: "edit_data", payload: { id: "t", edits } });
  expect(wordsOf(typed?.texts ?? {})).toBe(words);
});

test("other edits are told by their fields", () => {
  const set = (...path: string[]): DataEdit => ({ op: "set", path, value: 1 });
  expect(fieldsDeed([set("votes"), set("tags", "a"), set("votes")])).toBe(
    "changed votes and tags in",
  );
  expect(fieldsDeed([set("params", "sys_prompt")])).toBe("changed sys_prompt in");
  expect(fieldsDeed([..."abcd"].map((key) => set(key)))).toBe("changed 4 fields in");
});

test("only what a person wrote is offered back", () => {
  const words = (command: Parameters<typeof typedIn>[0]) => wordsOf(typedIn(command)?.texts ?? {});
  const merge: DataEdit = {
    op: "merge",
    path: ["params", "content"],
    base: ["a"],
    value: ["a", "b"],
  };
  expect(words({ name: "edit_data", payload: { id: "s", edits: [merge] } })).toBe("b");
  expect(words({ name: "update_node", payload: { id: "n", data: { color: "1" } } })).toBe("");
  expect(words({ name: "move_node", payload: { id: "n", x: 1, y: 2 } })).toBe("");
  const note = { id: "n", label: "Plan", data: { text: "# Plan\nGo" } };
  expect(words({ name: "add_node", payload: note })).toBe("# Plan\nGo");
  expect(words({ name: "add_node", payload: { id: "t", node_type: "table", data } })).toBe(
    "Name\tValue\tUnit\nFlow\t12\tl/s\nHead\t30\tm",
  );
});
