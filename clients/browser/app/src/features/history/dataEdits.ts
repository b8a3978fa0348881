// Edits inside a node's or an edge's data, in words.

import type { DataEdit, HubEvent } from "@canvas-hub/client";
import { formatCount } from "../../plugin-api/index.ts";

const MAX_NAMED = 3;
const MAX_NAME_LENGTH = 40;
const BOOKKEEPING_OPS = ["identify", "default", "test"];
const VERBS = new Map([
  ["insert", "added"],
  ["remove", "removed"],
  ["move", "moved"],
]);
const PREPOSITIONS = new Map([
  ["added", "to"],
  ["removed", "from"],
]);

const listed = (parts: string[]) => new Intl.ListFormat("en-GB").format(parts);

/** What its actor meant by a `DataEdited`, without what the hub or the table's format adds. */
export function editsIn({ payload }: HubEvent): DataEdit[] {
  const edits = payload.edits as (DataEdit & { derived?: boolean })[];
  return edits.filter(({ derived }) => !derived);
}

/** The verb and the noun, and what tells this cell, row or column from others. */
function tableChangeOf(edit: DataEdit, at: number): [string, string, unknown] | undefined {
  const [list, item, field, slot] = edit.path;
  const noun = list === "rows" ? "row" : list === "layout" ? "column" : undefined;
  const verb = VERBS.get(edit.op);
  if (noun && verb && edit.path.length === (edit.op === "insert" ? 1 : 2))
    return [verb, noun, item ?? at];
  if (list === "rows" && field !== undefined)
    return ["changed", "cell", [item, field, slot].join()];
  if ((list === "columns" && item !== undefined) || (list === "layout" && field === "heading"))
    return ["renamed", "column", item];
  return undefined;
}

/** Such as "added a row and changed 2 cells in". Undefined if they are not those of a table. */
export function describeTableEdits(edits: DataEdit[]): string | undefined {
  const changes = edits
    .filter(({ op }) => !BOOKKEEPING_OPS.includes(op))
    .map(tableChangeOf)
    .filter((each) => each !== undefined);
  const groups = [...Map.groupBy(changes, ([verb, noun]) => `${verb} ${noun}`).values()];
  const parts = groups.map((group) => {
    const [[verb, noun]] = group as [(typeof changes)[number]];
    const count = new Set(group.map(([, , which]) => which)).size;
    return `${verb} ${count > 1 ? formatCount(count, noun) : `a ${noun}`}`;
  });
  const verbs = new Set(changes.map(([verb]) => verb));
  const preposition = (verbs.size === 1 && PREPOSITIONS.get([...verbs].join())) || "in";
  return parts.length ? `${listed(parts)} ${preposition}` : undefined;
}

/** Such as "changed tags and votes in". A step's parameters go by their own names. */
export function describeFieldEdits(edits: DataEdit[]): string {
  const fields = edits.flatMap(({ path: [first, second] }) =>
    first === undefined ? [] : String(first === "params" ? (second ?? "the parameters") : first),
  );
  const names = [...new Set(fields)].map((each) => each.slice(0, MAX_NAME_LENGTH));
  if (!names.length) return "changed";
  return `changed ${names.length > MAX_NAMED ? formatCount(names.length, "field") : listed(names)} in`;
}
