// The choices that would settle a refused value. Each is a patch for its edge's data.

import type { JsonObject, SimulationInput, Table } from "@canvas-hub/client";
import { formatQuantity } from "../../../plugin-api/index.ts";
import type { InputLink } from "../inputLinks.ts";
import { columnChoices, isValue } from "./readings.ts";

export type Fix = { title: string; data: JsonObject };

export const WHICH_COLUMN = "which of its row’s values is meant?";

const MAX_OFFERED_COLUMNS = 40;

export function columnFixes(table: Table, { handle }: InputLink, input: SimulationInput): Fix[] {
  if (input.cause !== "no_value" || handle === null) return [];
  const figures = columnChoices(table, handle).filter(({ text }) => /\d/.test(text));
  return (figures.some(isValue) ? figures.filter(isValue) : figures)
    .slice(0, MAX_OFFERED_COLUMNS)
    .map(({ id, title }) => ({ title, data: { col: id } }));
}

/** An acceptance, or the two readings of a number such as 1,200. */
export function numberFixes({
  cause,
  readings,
  decimal_mark,
  offer,
  unit,
}: SimulationInput): Fix[] {
  if (offer) {
    const title = `Accept as ${formatQuantity(offer.value, unit)}`;
    return [{ title, data: { accept: offer.accept } }];
  }
  if (cause !== "ambiguous_number") return [];
  if (decimal_mark) return [{ title: "Reset the decimal mark", data: { decimal_mark: null } }];
  return Object.entries(readings ?? {}).map(([mark, number]) => ({
    title: `It is ${number}`,
    data: { decimal_mark: mark },
  }));
}
