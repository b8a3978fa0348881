import { Table } from "@canvas-hub/client";
import { expect, test } from "vitest";
import { sectionShownAt } from "../../../src/features/tables/sections.ts";

test("a row shows its group only where the row above does not", () => {
  const rows = [
    { key: "Voltage", section: "Input" },
    { key: "Current", section: "Input" },
    { key: "Output" },
    { key: "Ripple", section: "Output" },
    { key: "Weight", section: "General" },
  ];
  const shown = rows.map((_, index) => sectionShownAt(Table.of({ rows }), index));
  expect(shown).toEqual(["Input", undefined, undefined, undefined, "General"]);
});
