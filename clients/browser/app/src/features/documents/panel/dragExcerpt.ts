// Taking a piece of a page to the canvas.

import { create } from "zustand";
import type { Editor, Point } from "../../../plugin-api/index.ts";
import { edgeEndAt, toast, toastError, trackDrag } from "../../../plugin-api/index.ts";
import type { PageSelection } from "./excerpts.ts";

/** A place on the canvas, or a table there. With neither, the hub finds a place. */
type DropTarget = { x?: number; y?: number; parent?: string | null; into?: string };

const TIMEOUT_MS = 60_000;
// So that the node lands under the pointer, as its preview was.
const POINTER_OFFSET = { x: 24, y: 20 };

export const useDragged = create<{
  piece: PageSelection;
  at: Point;
  landing: DropTarget | null;
} | null>(() => null);

export async function place(
  editor: Editor,
  { excerpt, whole }: PageSelection,
  landing: DropTarget = {},
) {
  const { client, camera } = editor;
  if (editor.state.status === "offline") {
    toast("You are offline. Add it to the canvas when you are back online", { isError: true });
    return;
  }
  try {
    await client.flush(); // The hub has to know the area or table that it goes into.
    // The evidence edge needs the document's node, so one that was removed comes back.
    const { node: source, blob, name } = await client.documents.get(excerpt.slug);
    if (source === null) await client.documents.ingest({ hash: blob }, { name, wait: false });
    const { node } = await client.documents.place(excerpt, {
      ...landing,
      whole,
      timeout: TIMEOUT_MS,
    });
    if (!editor.state.editing && editor.canvas.nodes.has(node)) editor.select([node]);
    if (landing.x === undefined) camera.panTo(node);
  } catch (error) {
    toastError("The excerpt was not added to the canvas")(error);
  }
}

export function dragToCanvas(editor: Editor, piece: PageSelection, from: Point): void {
  function move(at: Point) {
    const landing = dropTargetAt(editor, piece, at);
    const dropTarget = landing?.into ?? landing?.parent ?? null;
    if (dropTarget !== editor.state.dropTarget) editor.set({ dropTarget });
    useDragged.setState({ piece, at, landing }, true);
  }
  trackDrag(from, move, (isDone) => {
    const landing = useDragged.getState()?.landing;
    useDragged.setState(null, true);
    editor.set({ dropTarget: null });
    if (!isDone || !landing) return;
    (document.activeElement as HTMLElement | null)?.blur(); // The next keys are for the new node.
    void place(editor, piece, landing);
  });
}

function dropTargetAt(
  { camera, canvas, scene }: Editor,
  piece: PageSelection,
  at: Point,
): DropTarget | null {
  const under = document.elementFromPoint(at.x, at.y);
  if (!under?.closest(".surface")) return null;
  const node = canvas.nodes.get(edgeEndAt(under)?.node ?? "");
  if (node?.node_type === "table" && hasRows(piece)) return { into: node.id };
  const point = camera.toCanvas(at);
  const parent = scene.boxAt(point, scene.containers())?.node.id ?? null;
  return {
    parent,
    ...scene.within(parent, { x: point.x - POINTER_OFFSET.x, y: point.y - POINTER_OFFSET.y }),
  };
}

export function hasRows({ kind }: PageSelection): boolean {
  return kind === "rows" || kind === "table";
}
