import type { Table } from "@canvas-hub/client";

/** The label of a row's group, unless the row above is that label or is in the same group. */
export function sectionShownAt(table: Table, index: number): string | undefined {
  const { section } = table.row(table.rowIds[index] ?? "") ?? {};
  if (typeof section !== "string" || !section.trim()) return undefined;
  const above = table.rowIds[index - 1];
  if (above === undefined) return section;
  const isLabel = table.columns.some(({ id }) => table.cell(above, id).text === section);
  return isLabel || table.row(above)?.section === section ? undefined : section;
}
