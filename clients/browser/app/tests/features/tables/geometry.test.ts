import type { CanvasNode } from "@canvas-hub/client";
import { rowHandle, Table, tableData } from "@canvas-hub/client";
import { expect, test } from "vitest";
import { anchorOf, heightOf, ROW_HEIGHT } from "../../../src/features/tables/geometry.ts";

const numbered = (count: number) => Array.from({ length: count }, (_, at) => [`r${at}`, at]);

test("an edge follows its row as that scrolls, and never leaves the node", () => {
  const node = { data: tableData(numbered(1000)) } as CanvasNode;
  const at = (row: number, top: number) =>
    anchorOf(node, rowHandle(Table.of(node.data).rowIds[row] ?? ""), top) ?? Number.NaN;
  expect(at(502, 500 * ROW_HEIGHT)).toBe(at(2, 0));
  expect(at(999, 0)).toBeGreaterThan(at(15, 0));
  expect(at(999, 0)).toBeLessThan(heightOf(node));
  expect(at(0, 9000)).toBe(at(0, 0) - ROW_HEIGHT / 2);
  expect(anchorOf(node, "row:gone")).toBeUndefined();
});
