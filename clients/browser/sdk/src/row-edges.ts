// Shows at once what the hub will do to the edges at a table's rows.

import { applyEdits, type LoggedEdit } from "./edits.ts";
import { subjectOf } from "./evolve.ts";
import { rowNamedBy, Table } from "./table.ts";
import type { CanvasEdge, Change } from "./types.ts";
import type { Workspace } from "./workspace.ts";

const ENDS = ["source", "target"] as const;

/** An edge goes with its row, and one that names a row by position is given the new one. */
export function withEdgesFollowing(state: Workspace, change: Change): Change[] {
  const { kind, id = "" } = subjectOf(change) ?? {};
  // It may have gone with its row, earlier in the batch.
  if (kind === "edge" && change.type !== "EdgeAdded" && !state.edges.has(id)) return [];
  const node = change.type === "DataEdited" && kind === "node" && state.nodes.get(id);
  if (!node || !state.edgesAt(id).size) return [change];
  const edits = change.payload.edits as unknown as LoggedEdit[];
  if (!edits.some(({ path }) => path[0] === "rows" && path.length < 3)) return [change];
  const [before, after] = [Table.of(node.data), Table.of(applyEdits(node.data, edits))];
  const [first, last]: [Change[], Change[]] = [[], []];
  for (const edge of [...state.edgesAt(id)].map((each) => state.edges.get(each) as CanvasEdge)) {
    let moved: CanvasEdge | null = edge;
    for (const field of ENDS.filter((end) => edge[end] === id).map(
      (end) => `${end}_handle` as const,
    )) {
      const [row, named] = [before.rowAt(edge[field]), rowNamedBy(edge[field])];
      const at = row === undefined ? named : after.indexOf(row);
      if (at === -1) moved = null;
      else if (moved && typeof named === "number" && at !== named)
        moved = { ...moved, [field]: `row:${at}` };
    }
    if (moved !== edge) first.push({ type: "EdgeRemoved", payload: { id: edge.id } });
    if (moved && moved !== edge) last.push({ type: "EdgeAdded", payload: moved });
  }
  return [...first, change, ...last];
}
