import { rowHandle } from "@canvas-hub/client";
import { expect, test } from "vitest";
import "../../support/features.ts";
import { linkCommands, replacedLinks } from "../../../src/features/simulation/inputLinks.ts";
import { edge, node, readOnlyEditor } from "../../support/canvas.ts";

const link = (id: string, row: string, variable: string) =>
  edge("table", "model", { id, source_handle: rowHandle(row), target_handle: variable });
const editor = () =>
  readOnlyEditor(
    [node("table", { node_type: "table" }), node("model", { node_type: "fmu:model" })],
    [link("old", "r1", "parameter:mass")],
  );

test.each([
  ["parameter:mass", ["old"]],
  ["mass", ["old"]],
  ["parameter:length", []],
  ["output:mass", []],
])("a new edge to %s replaces %j", (variable, ids) => {
  expect(
    replacedLinks(editor(), [{ name: "add_edge", payload: link("new", "r2", variable) }]),
  ).toEqual(ids.map((id) => ({ name: "remove_edge", payload: { id } })));
});

test.each([
  ["input:mass", ["update_edge", "remove_edge"]],
  ["parameter:mass", []],
])("an edge from the whole table to %s comes with %j", (target_handle, names) => {
  const payload = edge("table", "model", { id: "new", target_handle });
  const commands = linkCommands(editor(), [{ name: "add_edge", payload }]);
  expect(commands.map(({ name }) => name)).toEqual(names);
});
