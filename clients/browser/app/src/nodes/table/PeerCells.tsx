import type { Table } from "@canvas-hub/client";
import type { CSSProperties } from "react";
import { useEditor, useEditorState } from "../../canvas/context.ts";
import { firstRowOf, type Place, placeOf } from "./selection.ts";

interface Props {
  node: string;
  table: Table;
  boxOf(place: Place): CSSProperties;
}

/** The active cells of the others. */
export function PeerCells({ node, table, boxOf }: Props) {
  const editor = useEditor();
  const peersHere = ({ companions } = editor.state) =>
    companions.filter(({ cell }) => cell?.id === node);
  // Their cursors move far more often than their cells do.
  useEditorState((state) => JSON.stringify(peersHere(state), ["name", "cell", "row", "column"]));
  return peersHere().map(({ session, name, color, cell }) => {
    const place = cell && placeOf(table, cell);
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
