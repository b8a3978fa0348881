import { expect, test } from "vitest";
import { cellsOf, hashesIn } from "../../../src/features/notebooks/cells.ts";
import { node, viewerOf } from "../../support/canvas.ts";

test("cells are in the hub's order: by position, then by id, and those without one last", () => {
  const cell = (id: string, position: unknown) =>
    node(id, { node_type: "jupyter:cell", parent: "book", data: { position } });
  const canvas = viewerOf([
    cell("d", 7),
    cell("c", "a1"),
    cell("b", "a1"),
    cell("e", "Zz"),
    node("note", { parent: "book" }),
  ]);
  expect(cellsOf(canvas, "book").map(({ id }) => id)).toEqual(["e", "b", "c", "d"]);
});

test("only hashes count as blobs, however deep they are", () => {
  const blob = "a".repeat(64);
  expect(
    hashesIn({ outputs: [{ data: { "image/png": { blob } } }, { blob: "../secret" }] }),
  ).toEqual([blob]);
});
