import type { CanvasNode, Citation } from "@canvas-hub/client";
import { expect, test } from "vitest";
import { NodeChecks } from "../../../src/features/documents/nodeChecks.ts";

const source_ref = { slug: "sheet", page: 1 };
const [a, b] = ["a", "b"].map((id) => ({ id, key: id, value: "1 bar", source_ref }));
const table = (rows: unknown[], columns = ["", "Value"]) =>
  ({ id: "t", label: "", data: { rows, columns, source_ref } }) as unknown as CanvasNode;
const statesOf = (checks: NodeChecks, now: CanvasNode) =>
  [checks.ofNode(now), checks.ofRow(now, "a"), checks.ofRow(now, "b")].map((it) => it?.state);

test("an answer follows its row, and ends with an edit of the row or of a heading", () => {
  const asked = table([a, b]);
  const checks = new NodeChecks(asked);
  const listed = [null, "b"].map((row_id) => ({ kind: "node", row_id, state: "differs" }));
  checks.answer(listed as Citation[], undefined, asked);
  expect(statesOf(checks, asked)).toEqual(["differs", "verified", "differs"]);
  expect(statesOf(checks, table([b, a]))).toEqual([undefined, "verified", "differs"]);
  expect(statesOf(checks, table([{ ...a, value: "9 bar" }, b]))[1]).toBeUndefined();
  expect(statesOf(checks, table([a, b], ["", "Max"]))).toEqual([undefined, undefined, undefined]);
});

test("a row that changed while the hub was asked has no answer, even if it changes back", () => {
  const asked = table([a, b]);
  const checks = new NodeChecks(asked);
  checks.answer([], undefined, table([{ ...a, value: "9 bar" }, b]));
  expect(statesOf(checks, asked)).toEqual([undefined, undefined, "verified"]);
});
