import { type CanvasNode, type CellValue, rowHandle, Table, tableData } from "@canvas-hub/client";
import * as fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { gutterWidthOf, layoutOf } from "../src/nodes/table/columns.ts";
import { commandsFor, movesOf, valueFor, valuesIn } from "../src/nodes/table/edits.ts";
import { anchorOf, heightOf, ROW_HEIGHT } from "../src/nodes/table/geometry.ts";
import { tableFrom } from "../src/nodes/table/pasted.ts";
import { originalsOf } from "../src/nodes/table/quotes.ts";
import { cellAt, destinationOf, neighbourOf, survivorOf } from "../src/nodes/table/selection.ts";
import { copiedText, formatTsv, parseTsv, pastedRows } from "../src/nodes/table/tsv.ts";

// As the build does: the package itself points at a bundle.
vi.mock("@canvas-hub/client", () => import("../../sdk/src/index.ts"));

const numbered = (count: number) => Array.from({ length: count }, (_, at) => [`r${at}`, at]);

function contentOf(table: Table): CellValue[][] {
  const [bottom, right] = [table.rowIds.length - 1, table.columns.length - 1];
  return valuesIn(table, { top: table.hasHeadings ? -1 : 0, left: 0, bottom, right });
}

describe("the clipboard", () => {
  test("any block of text comes back as it was copied", () => {
    const text = fc.string({ unit: fc.constantFrom(..."a1 \t\n\"'=-@+,"), maxLength: 5 });
    const rows = fc.array(fc.array(text, { minLength: 1, maxLength: 3 }), { minLength: 1 });
    fc.assert(
      fc.property(rows, (block) => void expect(parseTsv(copiedText(block))).toEqual(block)),
      { seed: 1, numRuns: 2000 },
    );
  });

  test("text is no formula to a spreadsheet, and a signed number is left alone", () => {
    expect(formatTsv([["=1+1", " @A1", "-2+3", "+x", "-3.5", -4]])).toBe(
      "'=1+1\t' @A1\t'-2+3\t'+x\t-3.5\t-4",
    );
  });

  test("it reads what spreadsheets write", () => {
    expect(parseTsv('"5" pipe\t"two\r\nlines"\r\n\t12"\r\n')).toEqual([
      ['"5" pipe', "two\nlines"],
      ["", '12"'],
    ]);
  });

  test("a number that was copied here is pasted as one", () => {
    expect(pastedRows(copiedText([[1, "2", true]]))).toEqual([[1, "2", true]]);
    expect(pastedRows("1\t3")).toEqual([["1", "3"]]);
  });

  test.each([
    ["Flow\t12\nHead\t30", false],
    ["Maker\tus\nFlow\t12", false],
    ["Name\tValue\nFlow\t12\nHead\t30", true],
    ["Part\tMin\tMax\nPump\t1\t2", true],
    ["a\tb\tc\nd\te\tf", false],
  ])("%j becomes a table", (text, hasHeadings) => {
    const table = Table.of(tableFrom(text)?.data ?? {});
    expect([contentOf(table), table.hasHeadings]).toEqual([parseTsv(text), hasHeadings]);
  });

  test.each(["a\nb", "\tindented\n\tcode", "ragged\tlines\nof text"])("%j does not", (text) => {
    expect(tableFrom(text)).toBeUndefined();
  });

  test("one column is a table if it comes from one", () => {
    expect(Table.of(tableFrom("a\nb", "<table><tr>")?.data ?? {}).rowIds).toHaveLength(2);
  });
});

describe("edits", () => {
  test.each<[string, CellValue, CellValue]>([
    ["15", 12, 15],
    [" -1.50 ", 12, -1.5],
    ["100.0", 12, 100],
    ["1.500", 12, "1.500"],
    ["007", 12, "007"],
    ["12345678901234567890", 12, "12345678901234567890"],
    ["", 12, ""],
    ["15", "12", "15"],
    ["false", true, false],
  ])("%j in place of %j is %j", (typed, old, value) => {
    expect(valueFor(typed, old)).toBe(value);
  });

  test("moved rows keep their order, and a move to where they are is none", () => {
    expect(movesOf([..."abcd"], [0, 1], 3)).toEqual([
      ["a", { after: "c", before: "d" }],
      ["b", { after: "a", before: "d" }],
    ]);
    for (const gap of [-1, 1, 2, 3, 5]) expect(movesOf([..."abcd"], [1, 2], gap)).toEqual([]);
  });

  test("more edits than a command takes are split, and none make none", () => {
    const edits = Array.from({ length: 10_001 }, (_, at) => ({
      op: "remove" as const,
      path: [at],
    }));
    expect(commandsFor("t", edits)[1]?.payload).toEqual({ id: "t", edits: edits.slice(-1) });
    expect(commandsFor("t", [])).toEqual([]);
  });
});

describe("the selection", () => {
  const table = Table.of(tableData(numbered(40), ["Name", "Value"]));

  test.each([
    ["ArrowUp", false, "r19"],
    ["ArrowUp", true, "r0"],
    ["ArrowDown", true, "r39"],
    ["ArrowLeft", false, "r20"],
    ["PageUp", false, "r4"],
    ["PageDown", false, "r36"],
    ["End", false, "20"],
    ["End", true, "39"],
    ["Home", true, "r0"],
  ])("%s (far: %s) leads to %s", (key, isFar, text) => {
    const place = destinationOf(table, { row: 20, column: 0 }, key, isFar);
    const cell = place && cellAt(table, place);
    expect(table.cell(cell?.row ?? "", cell?.column ?? "").text).toBe(text);
  });

  test("Tab wraps, and ends at the table's ends", () => {
    expect(neighbourOf(table, { row: 0, column: 0 }, -1)).toEqual({ row: -1, column: 1 });
    expect(neighbourOf(table, { row: -1, column: 0 }, -1)).toBeNull();
    expect(neighbourOf(table, { row: 39, column: 1 }, 1)).toBeNull();
  });

  test("it stays on its row, or goes to the one that takes its place", () => {
    const of = (ids: string) => Table.of({ rows: [...ids].map((id) => ({ id })) });
    const cell = { row: "b", column: "value" };
    expect(survivorOf(cell, of("abc"), of("xyab"))).toEqual(cell);
    expect(survivorOf(cell, of("abc"), of("ac")).row).toBe("c");
    expect(survivorOf(cell, of("ab"), of("")).row).toBeNull();
  });
});

describe("the layout", () => {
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

  test("a few columns fill the width, and many stay readable", () => {
    const widthsOf = (count: number) => {
      const table = Table.of(tableData([Array(count).fill("12.5")]));
      return [gutterWidthOf(table), ...layoutOf(table, 400).map(({ width }) => width)];
    };
    expect(widthsOf(3).reduce((sum, each) => sum + each)).toBeCloseTo(400);
    expect(Math.min(...widthsOf(60).slice(1))).toBeGreaterThan(50);
  });
});

test.each([
  ["1.5 bar", null],
  ["1", "runs at 1.5 bar"],
])("a cited value of %j differs from %j", (value, original) => {
  const source_ref = { slug: "d", page: 1, quote: "runs at 1.5 bar" };
  const table = Table.of({ rows: [{ id: "r", key: "Pressure", value, source_ref }] });
  expect(originalsOf(table, "r")).toEqual([null, original]);
});
