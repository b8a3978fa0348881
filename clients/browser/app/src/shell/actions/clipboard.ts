// The clipboard holds the hub's own file format, so a copy pastes into any workspace of any hub.

import { type CanvasEdge, type CanvasNode, newId, type SingleCommand } from "@canvas-hub/client";
import type { Editor } from "../editor/editor.ts";
import type { Point } from "../editor/geometry.ts";
import { boundsOf, centerOf } from "../editor/geometry.ts";
import { copyBlobsOf } from "../files/blobs.ts";
import { pasteHandlers } from "../registry/hooks.ts";
import { defaultTypeFor, typeOf } from "../registry/nodeTypes.ts";
import { addNodeCommand } from "./edits.ts";

interface ClipboardContent {
  format: "canvas-hub";
  format_version: 1;
  nodes: Record<string, CanvasNode>;
  edges?: Record<string, CanvasEdge>;
}

const DUPLICATE_OFFSET = 24;

/** The selection with all that is inside it, and the edges among those. Null if there is none. */
export function copy(editor: Editor): string | null {
  const ids = editor.scene.withDescendants(editor.state.selection.nodes);
  if (!ids.size) return null;
  const nodes = [...ids].flatMap((id) => {
    const [node, box] = [editor.canvas.nodes.get(id), editor.scene.boxes.get(id)];
    if (!node || ids.has(node.parent ?? "")) return node ?? [];
    return { ...node, parent: null, x: box?.x ?? node.x, y: box?.y ?? node.y };
  });
  const edges = [...ids]
    .flatMap((id) => editor.edgesAt(id))
    .filter(({ source, target }) => ids.has(source) && ids.has(target));
  const byId = <Item extends { id: string }>(items: Item[]) =>
    Object.fromEntries(items.map((each) => [each.id, each]));
  return JSON.stringify({
    format: "canvas-hub",
    format_version: 1,
    nodes: byId(nodes),
    edges: byId(edges),
  } satisfies ClipboardContent);
}

export function paste(editor: Editor, text: string, at: Point, html: string): void {
  const copied = parseClipboard(text);
  if (copied) place(editor, copied, () => at);
  else if (text.trim()) pasteText(editor, text.replaceAll("\r\n", "\n").toWellFormed(), html, at);
}

export function duplicate(editor: Editor): void {
  const copied = parseClipboard(copy(editor) ?? "");
  if (copied)
    place(editor, copied, ({ x, y }) => ({ x: x + DUPLICATE_OFFSET, y: y + DUPLICATE_OFFSET }));
}

function parseClipboard(text: string): ClipboardContent | null {
  try {
    const parsed = JSON.parse(text);
    const items = [...Object.values(parsed.nodes), ...Object.values(parsed.edges ?? {})];
    return parsed.format === "canvas-hub" && items.every((each) => each instanceof Object)
      ? parsed
      : null;
  } catch {
    return null;
  }
}

/** `destination` is given the middle of the copied nodes, and says where that goes. */
function place(
  editor: Editor,
  copied: ClipboardContent,
  destination: (middle: Point) => Point,
): void {
  const { scene } = editor;
  const nodes = Object.entries(copied.nodes).map(([id, node]) => ({
    ...node,
    id,
    x: node.x ?? 0,
    y: node.y ?? 0,
  }));
  const fresh = new Map(nodes.map(({ id }) => [id, newId()]));
  const children = Map.groupBy(nodes, ({ parent }) => (fresh.has(parent ?? "") ? parent : null));
  const roots = children.get(null) ?? [];
  const bounds = boundsOf(
    roots.map((each) => ({ ...each, width: each.width ?? 200, height: each.height ?? 60 })),
  );
  if (!bounds) return;
  const middle = centerOf(bounds);
  const to = destination(middle);
  const larger = scene
    .containers()
    .filter((each) => each.width > bounds.width && each.height > bounds.height);
  const area = scene.boxAt(to, larger)?.node.id ?? null;

  const parentsFirst = roots.map((node) => ({
    ...node,
    parent: area,
    ...scene.within(area, { x: node.x + to.x - middle.x, y: node.y + to.y - middle.y }),
  }));
  for (const { id } of parentsFirst) {
    for (const child of children.get(id) ?? [])
      parentsFirst.push({ ...child, parent: fresh.get(id) as string });
  }
  copyBlobsOf(editor, nodes);
  const renamed = (id: string) => fresh.get(id) ?? id;
  editor.run([
    ...parentsFirst.map((node): SingleCommand => {
      const data = typeOf(node).pastedData?.(node, renamed) ?? node.data;
      return { name: "add_node", payload: { ...node, id: renamed(node.id), data } };
    }),
    ...Object.values(copied.edges ?? {}).map(
      (edge): SingleCommand => ({
        name: "add_edge",
        payload: {
          ...edge,
          id: newId(),
          source: renamed(edge.source),
          target: renamed(edge.target),
        },
      }),
    ),
  ]);
  editor.select(roots.map(({ id }) => renamed(id)).filter((id) => scene.boxes.has(id)));
}

/** Text that no plugin recognises becomes a note. */
function pasteText(editor: Editor, text: string, html: string, at: Point): void {
  const [fields] = pasteHandlers.flatMap((handler) => handler(text, html) ?? []);
  const type = fields ? typeOf(fields) : defaultTypeFor("text");
  const addition = addNodeCommand(editor, type, at, fields ?? { data: { text: text.trimEnd() } });
  editor.run([addition]);
  editor.select([addition.payload.id]);
}
