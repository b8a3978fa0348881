import type { Table } from "@canvas-hub/client";
import type { CSSProperties } from "react";
import { useEditor, useEditorState } from "../../plugin-api/index.ts";
import { activeCellIn } from "./presence.ts";
import type { CellPosition } from "./selection.ts";
import { cellPositionOf, firstRowOf } from "./selection.ts";

interface Props {
  node: string;
  table: Table;
  boxOf(place: CellPosition): CSSProperties;
}

/** The active cells of the others. */
export function PeerCells({ node, table, boxOf }: Props) {
  const editor = useEditor();
  const peersHere = ({ collaborators } = editor.state) =>
    collaborators
      .map((each) => ({ ...each, cell: activeCellIn(each.presence) }))
      .filter(({ cell }) => cell?.id === node);
  // Their cursors move far more often than their cells do.
  useEditorState((state) => JSON.stringify(peersHere(state), ["name", "cell", "row", "column"]));
  return peersHere().map(({ session, name, color, cell }) => {
    const place = cell && cellPositionOf(table, cell);
    if (!place || place.row < firstRowOf(table)) return null;
    return (
      <div key={session} className="peer-cell" style={{ ...boxOf(place), color }} aria-hidden>
        <span className="tag clipped" style={{ background: color }}>
          {name}
        </span>
      </div>
    );
  });
}
