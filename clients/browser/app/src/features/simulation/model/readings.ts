// How a feed is read, in words, and what else its table offers.

import type { SimulationInput, Table } from "@canvas-hub/client";
import { formatCount, formatQuantity, textOf } from "../../../plugin-api/index.ts";

const MAX_COLUMNS = 100;

/** What a table gives, and what the model takes that for. */
export function readingOf(input: SimulationInput): string {
  const { given, given_unit, unit_cell, value, unit, problem, time } = input;
  if (time) return [formatCount(time.points, "point"), given_unit].filter(Boolean).join(" in ");
  // A unit that is in the cell is not said twice.
  const text = textOf(given);
  const read = given_unit ?? (/[\d.]$/.test(text) ? unit_cell : "") ?? "";
  const near = [unit_cell, input.chosen_unit, ...(input.units_near ?? []).map((it) => it.text)];
  const isBeside = read !== "" && near.some((it) => it?.includes(read)) && !text.endsWith(read);
  const joint = input.chosen_unit && /\p{L}$/u.test(text) ? "as " : "";
  const printed = formatQuantity(given, isBeside ? joint + read : "");
  if (problem) return printed || "No value";
  const taken = formatQuantity(value, unit);
  return printed === taken ? taken : `${printed} → ${taken}`;
}

export interface ColumnChoice {
  id: string;
  heading: string;
  text: string;
  title: string;
}

/** With a `handle`, each has its cell in that row, and those that are empty are left out. */
export function columnChoices(table: Table, handle: string | null): ColumnChoice[] {
  const row = handle === null ? undefined : (table.rowAt(handle) ?? "");
  return table.columns
    .map(({ id, heading }, at) => {
      const text = row === undefined ? "" : table.cell(row, id).text.slice(0, 80);
      const title = [heading.slice(0, 80), text].filter(Boolean).join(": ") || `Column ${at + 1}`;
      return { id, heading, text, title };
    })
    .filter(({ id, text }) => row === undefined || (id !== "key" && text !== ""))
    .slice(0, MAX_COLUMNS);
}

/** Not a unit such as m3/h, nor a condition. */
export function isValue({ heading, text }: ColumnChoice): boolean {
  const isRemark = /^(test )?(unit|condition|note|remark|symbol)/i.test(heading);
  return !isRemark && /^(\W*|(max|min|[ad]c|approx)\W*)\d/i.test(text);
}

/** `col` is a column's id, or its position. */
export function columnIdOf(table: Table, col: unknown): string | undefined {
  return table.columns.find(({ id }, index) => col === id || col === index)?.id;
}
