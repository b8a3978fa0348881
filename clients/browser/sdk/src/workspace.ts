import { lastSlot, positionAfter } from "./placement.ts";
import type { CanvasEdge, CanvasNode } from "./types.ts";

const NONE: ReadonlySet<string> = new Set();

class MultiMap<Key> {
  readonly #members = new Map<Key, Set<string>>();

  get(key: Key): ReadonlySet<string> {
    return this.#members.get(key) ?? NONE;
  }

  add(key: Key, member: string): void {
    this.#members.set(key, (this.#members.get(key) ?? new Set<string>()).add(member));
  }

  remove(key: Key, member: string): void {
    const members = this.#members.get(key);
    if (members?.delete(member) && !members.size) this.#members.delete(key);
  }
}

/** The state of one canvas, with the indexes that keep a change as cheap as it is small. */
export class Workspace {
  readonly nodes = new Map<string, CanvasNode>();
  readonly edges = new Map<string, CanvasEdge>();
  /** What has been written since a reader last emptied these. */
  readonly touched = { nodes: new Set<string>(), edges: new Set<string>() };
  readonly #children = new MultiMap<string | null>();
  readonly #edgesAt = new MultiMap<string>();
  readonly #lastSlots = new Map<string | null, number>();
  #journal: (() => void)[] | null = null;

  constructor(nodes: Iterable<CanvasNode> = [], edges: Iterable<CanvasEdge> = []) {
    for (const node of nodes) this.setNode(node.id, node);
    for (const edge of edges) this.setEdge(edge.id, edge);
  }

  childrenOf(id: string | null): ReadonlySet<string> {
    return this.#children.get(id);
  }

  edgesAt(id: string): ReadonlySet<string> {
    return this.#edgesAt.get(id);
  }

  /** The node, then its parent, and so on to the top. */
  *ancestors(id: string | null): Generator<CanvasNode> {
    for (let node = this.#find(id); node; node = this.#find(node.parent)) yield node;
  }

  freePosition(parent: string | null, width?: number | null): { x: number; y: number } {
    let last = this.#lastSlots.get(parent);
    if (last === undefined) {
      last = -1;
      for (const id of this.childrenOf(parent)) {
        last = Math.max(last, lastSlot(this.nodes.get(id) as CanvasNode));
      }
      this.#lastSlots.set(parent, last);
    }
    return positionAfter(last, width);
  }

  /** Returns what undoes every write from now on. Call the innermost first. */
  savepoint(): () => void {
    const outer = this.#journal;
    const journal: (() => void)[] = [];
    this.#journal = journal;
    return () => {
      this.#journal = null;
      for (const undo of journal.reverse()) undo();
      this.#journal = outer;
    };
  }

  setNode(id: string, node: CanvasNode | undefined): void {
    const old = this.nodes.get(id);
    this.#journal?.push(() => this.setNode(id, old));
    this.touched.nodes.add(id);
    if (old) {
      if (old.parent !== node?.parent) this.#children.remove(old.parent, id);
      if (this.#lastSlots.get(old.parent) === lastSlot(old)) this.#lastSlots.delete(old.parent);
    }
    if (node) {
      this.nodes.set(id, node);
      this.#children.add(node.parent, id);
      const last = this.#lastSlots.get(node.parent);
      if (last !== undefined) this.#lastSlots.set(node.parent, Math.max(last, lastSlot(node)));
    } else {
      this.nodes.delete(id);
      this.#lastSlots.delete(id);
    }
  }

  setEdge(id: string, edge: CanvasEdge | undefined): void {
    const old = this.edges.get(id);
    this.#journal?.push(() => this.setEdge(id, old));
    this.touched.edges.add(id);
    for (const end of old ? [old.source, old.target] : []) this.#edgesAt.remove(end, id);
    for (const end of edge ? [edge.source, edge.target] : []) this.#edgesAt.add(end, id);
    if (edge) this.edges.set(id, edge);
    else this.edges.delete(id);
  }

  #find(id: string | null): CanvasNode | undefined {
    return id === null ? undefined : this.nodes.get(id);
  }
}
