// Whether a cited cell was edited away from its quote, which shows at once and without the hub.

import type { Table } from "@canvas-hub/client";
import { mapOf } from "../../plugin-api/index.ts";

// The hub quotes only the beginning of a text that is much longer than this.
const LONG_QUOTE = 1500;

/** By column: what the document says, where the cell no longer says so. */
export function originalsOf(table: Table, row: string): (string | null)[] {
  const cells = table.columns.map(({ id }) => ({ id, ...table.cell(row, id) }));
  // A row that is cited only as a whole is cited for its value.
  const ofRow = cells.some(({ source_ref }) => source_ref != null)
    ? undefined
    : table.row(row)?.source_ref;
  return cells.map(({ id, text, source_ref }) => {
    const isOfRow = ofRow != null && id === "value";
    const { quote } = mapOf(isOfRow ? ofRow : source_ref);
    if (typeof quote !== "string" || !quote) return null;
    const [said, shown] = [plain(quote), plain(text)];
    const isCut = quote.length > LONG_QUOTE && shown.startsWith(said);
    return said === shown || isCut || (isOfRow && standsIn(said, shown)) ? null : quote;
  });
}

function plain(text: string): string {
  return text.normalize("NFKC").replace(/\s+/g, " ").trim().toLowerCase();
}

/** A row may quote the sentence around its value. But 1 does not stand in 1.5, 21 or -1. */
function standsIn(sentence: string, value: string): boolean {
  const parts = value ? sentence.split(value) : [];
  const isNumber = /\d/.test(value);
  return parts
    .slice(1)
    .some(
      (after, at) =>
        !isNumber || !(/(\d[.,]?|(^|\s)[-−])$/.test(parts[at] ?? "") || /^[.,]?\d/.test(after)),
    );
}
