import { Emitter } from "./emitter.ts";
import type { CanvasEdge, CanvasNode } from "./types.ts";
import { isEqual } from "./values.ts";
import { Workspace } from "./workspace.ts";

/** For each node and edge that changed, what it was before: undefined if it is new. */
export interface Changes {
  nodes: ReadonlyMap<string, CanvasNode | undefined>;
  edges: ReadonlyMap<string, CanvasEdge | undefined>;
}

/**
 * What the user sees. An item keeps its identity for as long as it keeps its value, however often
 * pending commands are laid over it or a snapshot brings it again.
 */
export class VisibleState {
  readonly shown = new Workspace();
  readonly nodeListeners = new Emitter<Record<string, CanvasNode | undefined>>();
  readonly edgeListeners = new Emitter<Record<string, CanvasEdge | undefined>>();
  #source: Workspace | null = null;

  /** Returns null if nothing differs. */
  follow(source: Workspace): Changes | null {
    const { shown } = this;
    const { touched } = source;
    if (source !== this.#source) {
      this.#source = source;
      for (const id of shown.nodes.keys()) touched.nodes.add(id);
      for (const id of shown.edges.keys()) touched.edges.add(id);
    }
    const nodes = differing(touched.nodes, shown.nodes, source.nodes);
    const edges = differing(touched.edges, shown.edges, source.edges);
    for (const id of nodes.keys()) shown.setNode(id, source.nodes.get(id));
    for (const id of edges.keys()) shown.setEdge(id, source.edges.get(id));
    for (const each of [touched, shown.touched]) {
      each.nodes.clear();
      each.edges.clear();
    }
    return nodes.size || edges.size ? { nodes, edges } : null;
  }

  emit({ nodes, edges }: Changes): void {
    for (const id of nodes.keys()) this.nodeListeners.emit(id, this.shown.nodes.get(id));
    for (const id of edges.keys()) this.edgeListeners.emit(id, this.shown.edges.get(id));
  }
}

function differing<Item>(ids: Set<string>, old: Map<string, Item>, fresh: Map<string, Item>) {
  const changed = [...ids].filter((id) => !isEqual(old.get(id), fresh.get(id)));
  return new Map(changed.map((id) => [id, old.get(id)]));
}
