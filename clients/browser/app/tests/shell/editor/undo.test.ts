import { afterEach, expect, test, vi } from "vitest";
import { Series } from "../../../src/shell/editor/undo.ts";

afterEach(() => vi.useRealTimers());

test("edits of one name are one step, until a pause or another edit", () => {
  vi.useFakeTimers();
  const series = new Series();
  const first = series.next("type a");
  vi.advanceTimersByTime(4000);
  expect(series.next("type a")).toBe(first);
  vi.advanceTimersByTime(5000);
  const second = series.next("type a");
  expect(second).not.toBe(first);
  expect(series.next()).toBeUndefined();
  expect(series.next("type a")).not.toBe(second);
});

test("a second visit to a node is a new step, but the first goes on with its creation", () => {
  const series = new Series();
  const creation = series.next("type a");
  series.beginEditing();
  expect(series.next("type a")).toBe(creation);
  series.endEditing();
  expect(series.next("type a")).toBe(creation);
  series.beginEditing();
  expect(series.next("type a")).not.toBe(creation);
});
