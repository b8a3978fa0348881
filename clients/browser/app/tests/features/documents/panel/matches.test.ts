import type { DocumentPage } from "@canvas-hub/client";
import { expect, test } from "vitest";
import { boxesMatching, patternOf } from "../../../../src/features/documents/panel/matches.ts";

test("a query matches its longest words first, and its signs mean nothing", () => {
  expect(patternOf("a flow (flowmeter)*")?.exec("A Flowmeter")?.[0]).toBe("Flowmeter");
  expect(patternOf(".*")).toBeNull();
});

test("a match in text without spaces takes its share of the word's box", () => {
  const page = { lines: [{ words: [{ text: "定格流量", bbox: [0, 0, 40, 10] }] }] } as DocumentPage;
  expect(boxesMatching(page, "流量")).toEqual([[20, 0, 40, 10]]);
});
