// Where every node is on the canvas, with the drags in flight. A change costs what it moves.

import type { CanvasNode, Viewer } from "@canvas-hub/client";
import type { Point, Rect } from "./geometry.ts";
import { holds } from "./geometry.ts";
import { traitsOf } from "./nodeTraits.ts";

/** A node at its place on the canvas. It is the same object until something about it changes. */
export interface Box extends Rect {
  node: CanvasNode;
  /** How deep it is nested. The areas around a node that is no area do not count. */
  depth: number;
  /** Of two that overlap, the one that was added later lies on top. */
  order: number;
  /** It, or an area around it, is being dragged. */
  isDragged: boolean;
  /** What is inside it has no box. */
  isFolded: boolean;
  /** How far its rows are scrolled, which moves the ends of their edges. */
  scrollTop: number;
}

export type Preview = Point & Partial<Rect> & { isDragged?: boolean };

const DEFAULT_WIDTH = 200;
const DEFAULT_HEIGHT = 46;
const FOLDED_AREA_HEIGHT = 54;

export class Scene {
  readonly boxes = new Map<string, Box>();
  /** The nodes that a line ties to their parent. */
  readonly linkedChildren = new Set<string>();
  readonly #canvas: Viewer;
  #folded: ReadonlySet<string>;
  readonly #measured = new Map<string, number>();
  readonly #scrollTops = new Map<string, number>();
  readonly #orders = new Map<string, number>();
  #added = 0;
  // Our own gesture comes before anyone else's.
  readonly #previews = { own: new Map<string, Preview>(), others: new Map<string, Preview>() };
  readonly #listeners = new Set<() => void>();

  constructor(canvas: Viewer, folded: ReadonlySet<string>) {
    this.#folded = folded;
    this.#canvas = canvas;
    for (const id of canvas.nodes.keys()) this.#orders.set(id, this.#added++);
    this.refresh(canvas.childrenOf(null));
  }

  readonly subscribe = (listener: () => void): (() => void) => {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  };

  boxesOf(ids: Iterable<string>): Box[] {
    return [...ids].flatMap((id) => this.boxes.get(id) ?? []);
  }

  /** The node whose box shows this one: itself, or the parent that draws it. */
  visibleIdOf(id: string): string {
    const { nodes } = this.#canvas;
    const node = nodes.get(id);
    const parent = nodes.get(node?.parent ?? "");
    return parent && traitsOf(parent).draws === node?.node_type ? parent.id : id;
  }

  /** Those of `ids` that are not inside another of them. */
  rootsOf(ids: ReadonlySet<string>): Box[] {
    return this.boxesOf(ids).filter(({ node }) => !this.isUnder(node.parent, ids));
  }

  /** Whether the node is one of `ids`, or inside one. */
  isUnder(id: string | null, ids: ReadonlySet<string>): boolean {
    let at = id;
    while (at !== null && !ids.has(at)) at = this.#canvas.nodes.get(at)?.parent ?? null;
    return at !== null;
  }

  withDescendants(ids: Iterable<string>): Set<string> {
    const all = new Set(ids);
    for (const id of all) for (const child of this.#canvas.childrenOf(id)) all.add(child);
    return all;
  }

  /** The innermost of `among` at a point. */
  boxAt(point: Point, among: Iterable<Box> = this.boxes.values()): Box | undefined {
    let found: Box | undefined;
    for (const box of among) {
      if (holds(box, point) && (!found || box.width * box.height <= found.width * found.height))
        found = box;
    }
    return found;
  }

  containers(): Box[] {
    return [...this.boxes.values()].filter(
      ({ node, isFolded }) => traitsOf(node).isContainer && !isFolded,
    );
  }

  /** A place on the canvas, in the coordinates inside `parent`. */
  within(parent: string | null, { x, y }: Point): Point {
    const origin = (parent !== null && this.boxes.get(this.visibleIdOf(parent))) || { x: 0, y: 0 };
    return { x: Math.round(x - origin.x), y: Math.round(y - origin.y) };
  }

  /** Show nodes somewhere other than where the workspace has them. */
  preview(whose: "own" | "others", previews: Map<string, Preview>): void {
    const ids = [...this.#previews[whose].keys(), ...previews.keys()];
    this.#previews[whose] = previews;
    this.refresh(ids);
  }

  fold(folded: ReadonlySet<string>): void {
    const changed = [...folded, ...this.#folded].filter(
      (id) => folded.has(id) !== this.#folded.has(id),
    );
    this.#folded = folded;
    this.refresh(changed);
  }

  measured(heights: Map<string, number>): void {
    for (const [id, height] of heights) this.#measured.set(id, height);
    this.refresh(heights.keys());
  }

  scrolled(id: string, top: number): void {
    this.#scrollTops.set(id, top);
    this.refresh([id]);
  }

  /** The height that it was given, if it does not follow its content. */
  fixedHeightOf(node: CanvasNode): number | undefined {
    const type = traitsOf(node);
    if (type.fitsContent) return undefined;
    const holdsOthers = type.isContainer || type.draws !== undefined;
    if (holdsOthers && this.#folded.has(node.id)) return FOLDED_AREA_HEIGHT;
    const given = this.#previews.own.get(node.id)?.height ?? node.height ?? undefined;
    return holdsOthers ? (given ?? type.height?.(node)) : given;
  }

  /** Place these again, and all that is inside them. */
  refresh(given: Iterable<string>): void {
    const ids = new Set(given);
    const { nodes } = this.#canvas;
    for (const id of ids) {
      if (!nodes.has(id)) this.#orders.delete(id);
      else if (!this.#orders.has(id)) this.#orders.set(id, this.#added++);
    }
    let hasChanged = false;
    const waiting = [...ids].filter((id) => !ids.has(nodes.get(id)?.parent ?? ""));
    for (const id of waiting) {
      const node = nodes.get(id);
      const hasBox = node && this.visibleIdOf(id) === id;
      if (hasBox && !(this.#folded.size && this.isUnder(node.parent, this.#folded))) {
        hasChanged = this.#place(node) || hasChanged;
      } else {
        hasChanged = this.boxes.delete(id) || hasChanged;
        this.#measured.delete(id);
        this.#scrollTops.delete(id);
        this.linkedChildren.delete(id);
      }
      for (const child of this.#canvas.childrenOf(id)) waiting.push(child);
    }
    if (hasChanged) this.notify();
  }

  notify(): void {
    for (const listener of this.#listeners) listener();
  }

  #place(node: CanvasNode): boolean {
    const type = traitsOf(node);
    const parent = node.parent === null ? undefined : this.boxes.get(this.visibleIdOf(node.parent));
    const preview = this.#previews.own.get(node.id) ?? this.#previews.others.get(node.id);
    const measured = type.fitsContent && !type.isMeasured ? undefined : this.#measured.get(node.id);
    const box: Box = {
      node,
      x: preview?.x ?? node.x + (parent?.x ?? 0),
      y: preview?.y ?? node.y + (parent?.y ?? 0),
      width: preview?.width ?? node.width ?? type.width ?? DEFAULT_WIDTH,
      height: this.fixedHeightOf(node) ?? measured ?? type.height?.(node) ?? DEFAULT_HEIGHT,
      depth:
        parent && (type.isContainer || !traitsOf(parent.node).isContainer) ? parent.depth + 1 : 0,
      order: this.#orders.get(node.id) ?? this.#added,
      isDragged: Boolean(preview?.isDragged || parent?.isDragged),
      isFolded: this.#folded.has(node.id),
      scrollTop: this.#scrollTops.get(node.id) ?? 0,
    };
    this.linkedChildren[parent && traitsOf(parent.node).linksChildren ? "add" : "delete"](node.id);
    const old = this.boxes.get(node.id);
    if (old && (Object.keys(box) as (keyof Box)[]).every((key) => old[key] === box[key]))
      return false;
    this.boxes.set(node.id, box);
    return true;
  }
}
