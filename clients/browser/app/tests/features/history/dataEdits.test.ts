import type { DataEdit } from "@canvas-hub/client";
import { expect, test } from "vitest";
import { describeFieldEdits, describeTableEdits } from "../../../src/features/history/dataEdits.ts";
import { TABLE_EDITS } from "../../support/tableEdits.ts";

test.each(TABLE_EDITS)("a table's edit %# is told in words", (edits, description) => {
  expect(describeTableEdits(edits)).toBe(description);
});

test("other edits are told by their fields", () => {
  const set = (...path: string[]): DataEdit => ({ op: "set", path, value: 1 });
  expect(describeFieldEdits([set("votes"), set("tags", "a"), set("votes")])).toBe(
    "changed votes and tags in",
  );
  expect(describeFieldEdits([set("params", "sys_prompt")])).toBe("changed sys_prompt in");
  expect(describeFieldEdits([..."abcd"].map((key) => set(key)))).toBe("changed 4 fields in");
});
