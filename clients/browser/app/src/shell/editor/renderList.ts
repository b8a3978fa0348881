// What is worth drawing. React is given only the nodes near the screen, so a frame costs what is
// seen; where even those are too many, they are painted on one canvas instead.

import type { CanvasEdge } from "@canvas-hub/client";
import type { Node } from "@xyflow/react";
import type { EditorBase } from "./editorBase.ts";
import type { Rect } from "./geometry.ts";
import { boundsOf, overlap } from "./geometry.ts";
import { nameOf, traitsOf } from "./nodeTraits.ts";
import type { Box } from "./scene.ts";

/** An `item`, or the one `bundle` that stands for a large selection seen from afar. */
export type FlowNode = Node<{ node?: Box["node"] }, "item" | "bundle">;

export interface PlacedEdge {
  edge: CanvasEdge;
  source: Box;
  target: Box;
  /** Another edge runs the other way. */
  hasOpposite: boolean;
  /** How many edges with the same ends come before it. Their labels are stacked. */
  rank: number;
  /** It is no edge, but the line from a lead to a member of its team. */
  isParentLink: boolean;
}

export interface RenderFrame {
  nodes: FlowNode[];
  links: PlacedEdge[];
  isFar: boolean;
  hasDrag: boolean;
}

const MAX_NODES = 400;
const MAX_LINKS = 1500;
const MAX_SELECTED_WHEN_FAR = 100;
// In pixels of the screen. Nodes come and go a strip of this width at a time.
const STRIP = 160;
const EARLY_PER_FRAME = 2;

// Areas lie under the edges, whose layer is in edges.css, and other nodes over them.
const MAX_AREA_LAYER = 400;
const NODE_LAYER = 1000;
const DRAGGED_LAYER = 2000;

export function layerOf({ node, depth, isDragged }: Box): number {
  const nesting = Math.min(depth, MAX_AREA_LAYER);
  const { isContainer, isRaised } = traitsOf(node);
  if (isContainer) return nesting;
  return (isDragged ? DRAGGED_LAYER : NODE_LAYER) + nesting + (isRaised ? 1 : 0);
}

const parentLinks = new WeakMap<Box["node"], CanvasEdge>();

function parentLinkOf(member: Box["node"]): CanvasEdge {
  const parentLink = parentLinks.get(member) ?? {
    id: member.id.padEnd(300), // Longer than any edge's.
    source: member.parent as string,
    target: member.id,
    label: "",
    edge_type: "floating",
    source_handle: null,
    target_handle: null,
    data: {},
  };
  parentLinks.set(member, parentLink);
  return parentLink;
}

export function placedEdgesIn(editor: EditorBase, region: Rect): PlacedEdge[] {
  const links: PlacedEdge[] = [];
  const { boxes } = editor.scene;
  const add = (edge: CanvasEdge, isParentLink: boolean) => {
    const [source, target] = [boxes.get(edge.source), boxes.get(edge.target)];
    if (!source || !target) return;
    const [x, y] = [Math.min(source.x, target.x), Math.min(source.y, target.y)];
    const width = Math.max(source.x + source.width, target.x + target.width) - x;
    const height = Math.max(source.y + source.height, target.y + target.height) - y;
    if (overlap(region, { x, y, width, height }))
      links.push({ edge, source, target, hasOpposite: false, rank: 0, isParentLink });
  };
  for (const edge of editor.canvas.edges.values()) add(edge, false);
  for (const { node } of editor.scene.boxesOf(editor.scene.linkedChildren))
    add(parentLinkOf(node), true);
  const bySource = Map.groupBy(links.length > MAX_LINKS ? [] : links, ({ source }) => source);
  for (const link of links) {
    link.hasOpposite =
      bySource.get(link.target)?.some(({ target }) => target === link.source) ?? false;
  }
  for (const outgoing of bySource.values()) {
    if (outgoing.length < 2) continue;
    for (const twins of Map.groupBy(outgoing, ({ target }) => target).values())
      for (const [rank, link] of twins.entries()) link.rank = rank;
  }
  return links;
}

export class RenderList {
  readonly #editor: EditorBase;
  readonly #flowNodes = new WeakMap<Box, FlowNode>();
  readonly #listeners = new Set<() => void>();
  #visible: Rect = { x: 0, y: 0, width: 0, height: 0 };
  #region: Rect = { x: 0, y: 0, width: -1, height: -1 };
  #frame: RenderFrame = { nodes: [], links: [], isFar: false, hasDrag: false };
  #isStale = true;
  #budget = EARLY_PER_FRAME;
  #nextFrame = 0;

  constructor(editor: EditorBase) {
    this.#editor = editor;
    editor.scene.subscribe(() => this.#invalidate());
    editor.store.subscribe((now, before) => {
      if (now.editing !== before.editing || now.selection !== before.selection) this.#invalidate();
    });
  }

  readonly subscribe = (listener: () => void): (() => void) => {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  };

  /** Each part is the same object for as long as it has the same content. */
  readonly frame = (): RenderFrame => {
    if (this.#isStale) {
      this.#isStale = false;
      this.#frame = this.#compose();
    }
    return this.#frame;
  };

  setVisible(visible: Rect, zoom: number): void {
    this.#visible = visible;
    const step = 2 ** Math.round(Math.log2(STRIP / zoom));
    const span = (from: number, length: number) => {
      const start = (Math.floor(from / step) - 1) * step;
      return [start, (Math.ceil((from + length) / step) + 1) * step - start] as const;
    };
    const [[x, width], [y, height]] = [
      span(visible.x, visible.width),
      span(visible.y, visible.height),
    ];
    const old = this.#region;
    if (old.x === x && old.y === y && old.width === width && old.height === height) return;
    this.#region = { x, y, width, height };
    this.#invalidate();
  }

  #invalidate(): void {
    this.#isStale = true;
    for (const listener of this.#listeners) listener();
  }

  #compose(): RenderFrame {
    const { scene, state } = this.#editor;
    let boxes: Box[] = [];
    for (const box of scene.boxes.values()) {
      if (overlap(this.#region, box) || box.node.id === state.editing?.id) boxes.push(box);
    }
    let links = boxes.length > MAX_NODES ? [] : placedEdgesIn(this.#editor, this.#region);
    const isFar = boxes.length > MAX_NODES || links.length > MAX_LINKS;
    if (isFar) {
      boxes = boxes.filter(({ node }) => state.selection.nodes.has(node.id));
      links = [];
    } else {
      boxes = this.#throttled(boxes).sort((a, b) => a.order - b.order);
    }
    const old = this.#frame;
    const isBundle = isFar && boxes.length > MAX_SELECTED_WHEN_FAR;
    const nodes = isBundle ? [bundleOf(boxes)] : boxes.map((box) => this.#flowNodeOf(box));
    const isSameLink = (a: PlacedEdge, b?: PlacedEdge) =>
      a.edge === b?.edge &&
      a.source === b.source &&
      a.target === b.target &&
      a.hasOpposite === b.hasOpposite &&
      a.rank === b.rank;
    return {
      nodes: unlessSame(nodes, old.nodes, Object.is),
      links: unlessSame(links, old.links, isSameLink),
      isFar,
      hasDrag: boxes.some((box) => box.isDragged),
    };
  }

  /** Nodes that are still off the screen come a few to a frame, so that a pan does not stumble. */
  #throttled(boxes: Box[]): Box[] {
    const visible = this.#visible;
    const present = new Set(this.#frame.nodes.map(({ id }) => id));
    const admitted = boxes.filter(
      (box) => present.has(box.node.id) || overlap(visible, box) || this.#budget-- > 0,
    );
    this.#nextFrame ||=
      this.#budget < EARLY_PER_FRAME ? requestAnimationFrame(() => this.#renewBudget()) : 0;
    return admitted;
  }

  #renewBudget(): void {
    const hasWaiting = this.#budget < 0;
    this.#budget = EARLY_PER_FRAME;
    this.#nextFrame = 0;
    if (hasWaiting) this.#invalidate();
  }

  #flowNodeOf(box: Box): FlowNode {
    const { node, x, y, width, height } = box;
    const { isContainer } = traitsOf(node);
    const made: FlowNode = this.#flowNodes.get(box) ?? {
      id: node.id,
      type: "item",
      data: { node },
      position: { x, y },
      width,
      height: this.#editor.scene.fixedHeightOf(node),
      measured: { width, height },
      zIndex: layerOf(box),
      className: `${box.isDragged ? "dragged" : ""} ${isContainer ? "holds" : ""}`,
      style: isContainer ? { pointerEvents: "none" } : undefined,
      ariaLabel: nameOf(node),
    };
    this.#flowNodes.set(box, made);
    return made;
  }
}

function bundleOf(boxes: Box[]): FlowNode {
  const { x, y, width, height } = boundsOf(boxes) as Rect;
  const id = "bundle".padEnd(129); // Longer than any node's.
  return {
    id,
    type: "bundle",
    data: {},
    position: { x, y },
    width,
    height,
    measured: { width, height },
    focusable: false,
  };
}

function unlessSame<Item>(
  fresh: Item[],
  old: Item[],
  isSame: (a: Item, b?: Item) => boolean,
): Item[] {
  return fresh.length === old.length && fresh.every((item, at) => isSame(item, old[at]))
    ? old
    : fresh;
}
