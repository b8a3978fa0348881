// A canvas in memory, for logic that only reads one.

import type { CanvasEdge, CanvasNode, Client, Viewer } from "@canvas-hub/client";
import type { Editor } from "../../src/shell/editor/editor.ts";
import { EditorBase } from "../../src/shell/editor/editorBase.ts";

export function node(id: string, fields: Partial<CanvasNode> = {}): CanvasNode {
  return {
    id,
    node_type: "card",
    label: "",
    x: 0,
    y: 0,
    width: null,
    height: null,
    parent: null,
    data: {},
    ...fields,
  };
}

export function edge(source: string, target: string, fields: Partial<CanvasEdge> = {}): CanvasEdge {
  return {
    id: `${source}-${target}`,
    source,
    target,
    label: "",
    edge_type: "floating",
    source_handle: null,
    target_handle: null,
    data: {},
    ...fields,
  };
}

export function viewerOf(nodes: CanvasNode[], edges: CanvasEdge[] = []): Viewer {
  const idsOf = (items: { id: string }[]) => new Set(items.map(({ id }) => id));
  return {
    nodes: new Map(nodes.map((each) => [each.id, each])),
    edges: new Map(edges.map((each) => [each.id, each])),
    childrenOf: (id: string | null) => idsOf(nodes.filter(({ parent }) => parent === id)),
    edgesAt: (id: string) =>
      idsOf(edges.filter(({ source, target }) => source === id || target === id)),
  } as unknown as Viewer;
}

/** The parts of an editor that read the canvas. The node types must be installed. */
export function readOnlyEditor(nodes: CanvasNode[], edges: CanvasEdge[] = []): Editor {
  const canvas = viewerOf(nodes, edges);
  const client = { history: { viewer: () => canvas }, meta: {}, may: () => false };
  return new EditorBase(client as unknown as Client) as Editor;
}
