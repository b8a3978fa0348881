// Taking a piece of a page to the canvas.

import { create } from "zustand";
import type { Editor, Point } from "../../../plugin-api/index.ts";
import { edgeEndAt, toast, toastError, trackDrag } from "../../../plugin-api/index.ts";
import type { Piece } from "./excerpts.ts";

/** A place on the canvas, or a table there. With neither, the hub finds a place. */
type Landing = { x?: number; y?: number; parent?: string | null; into?: string };

const PATIENCE_MS = 60_000;
// So that the node lands under the pointer, as its ghost was.
const GRIP = { x: 24, y: 20 };

export const useCarried = create<{ piece: Piece; at: Point; landing: Landing | null } | null>(
  () => null,
);

export async function place(editor: Editor, { excerpt }: Piece, landing: Landing = {}) {
  const { client, camera } = editor;
  if (editor.state.status === "offline") {
    toast("It can be placed when the hub is back", { isError: true });
    return;
  }
  try {
    await client.flush(); // The hub has to know the area or table that it goes into.
    // The evidence edge needs the document's node, so one that was removed comes back.
    const { node: source, blob, name } = await client.documents.get(excerpt.slug);
    if (source === null) await client.documents.ingest({ hash: blob }, { name, wait: false });
    const { node } = await client.documents.place(excerpt, { ...landing, timeout: PATIENCE_MS });
    if (!editor.state.editing && editor.canvas.nodes.has(node)) editor.select([node]);
    if (landing.x === undefined) camera.bringIn(node);
  } catch (error) {
    toastError("It was not placed")(error);
  }
}

export function carry(editor: Editor, piece: Piece, from: Point): void {
  function move(at: Point) {
    const landing = landingAt(editor, piece, at);
    const dropTarget = landing?.into ?? landing?.parent ?? null;
    if (dropTarget !== editor.state.dropTarget) editor.set({ dropTarget });
    useCarried.setState({ piece, at, landing }, true);
  }
  trackDrag(from, move, (isDone) => {
    const landing = useCarried.getState()?.landing;
    useCarried.setState(null, true);
    editor.set({ dropTarget: null });
    if (!isDone || !landing) return;
    (document.activeElement as HTMLElement | null)?.blur(); // The next keys are for the new node.
    void place(editor, piece, landing);
  });
}

function landingAt({ camera, canvas, scene }: Editor, piece: Piece, at: Point): Landing | null {
  const under = document.elementFromPoint(at.x, at.y);
  if (!under?.closest(".surface")) return null;
  const node = canvas.nodes.get(edgeEndAt(under)?.node ?? "");
  if (node?.node_type === "table" && hasRows(piece)) return { into: node.id };
  const point = camera.toCanvas(at);
  const parent = scene.boxAt(point, scene.containers())?.node.id ?? null;
  return { parent, ...scene.within(parent, { x: point.x - GRIP.x, y: point.y - GRIP.y }) };
}

export function hasRows({ kind }: Piece): boolean {
  return kind === "rows" || kind === "table";
}
