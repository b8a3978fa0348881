// What part of the canvas is on the screen.

import type { CanvasEdge } from "@canvas-hub/client";
import type { ReactFlowInstance } from "@xyflow/react";
import type { Viewport } from "../preferences.ts";
import type { EditorBase } from "./editorBase.ts";
import type { Point, Rect } from "./geometry.ts";
import { boundsOf, centerOf, holds, overlap } from "./geometry.ts";
import type { RenderList } from "./renderList.ts";
import type { ViewState } from "./viewState.ts";

export const MIN_ZOOM = 0.02;
export const MAX_ZOOM = 3;

// What the bars and a panel cover, as in bars.css and theme.css.
const BARS = { top: 76, bottom: 84, side: 24 };
const PANEL_WIDTH = 320;
const widePanelWidth = () => Math.min(Math.max(400, innerWidth * 0.44), 900) + 12;
const SHEET_SHARE = 0.56;
const NARROW = 720;
export const READABLE_ZOOM = 0.5;
const ANIMATION_MS = 240;

export interface PanelLayout {
  isWide?: boolean;
  width?: number;
  /** How much of the window's left side it covers too, in pixels. */
  left: number;
}

type Flow = Pick<ReactFlowInstance, "setViewport">;

export class Camera {
  viewport: Viewport = { x: 0, y: 0, zoom: 1 };
  /** Where the pointer is on the screen, while it is over the canvas. */
  pointer: Point | null = null;
  #flow: Flow | null = null;
  readonly #attached = Promise.withResolvers<void>();
  /** It resolves once the view can be moved. */
  readonly ready = this.#attached.promise;
  readonly #editor: EditorBase;
  readonly #renderList: RenderList;
  readonly #viewState: ViewState;
  readonly #openPanel: () => PanelLayout | undefined;
  readonly #listeners = new Set<() => void>();

  constructor(
    editor: EditorBase,
    renderList: RenderList,
    viewState: ViewState,
    openPanel: () => PanelLayout | undefined,
  ) {
    this.#editor = editor;
    this.#renderList = renderList;
    this.#viewState = viewState;
    this.#openPanel = openPanel;
  }

  get visible(): Rect {
    const { zoom } = this.viewport;
    return {
      ...this.toCanvas({ x: 0, y: 0 }),
      width: innerWidth / zoom,
      height: innerHeight / zoom,
    };
  }

  /** Where something new should go: under the pointer, or in the middle. */
  get focus(): Point {
    return this.pointer ? this.toCanvas(this.pointer) : this.middle;
  }

  /** Of what no bar or panel covers. */
  get middle(): Point {
    return this.toCanvas(centerOf(this.#uncovered()));
  }

  /** The part of the canvas that no bar or panel covers. */
  get uncovered(): Rect {
    const { zoom } = this.viewport;
    const { width, height, ...corner } = this.#uncovered();
    return { ...this.toCanvas(corner), width: width / zoom, height: height / zoom };
  }

  attach(flow: Flow): void {
    this.#flow = flow;
    this.#attached.resolve();
  }

  readonly subscribe = (listener: () => void): (() => void) => {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  };

  moved(viewport: Viewport): void {
    this.viewport = viewport;
    this.#renderList.setVisible(this.visible, viewport.zoom);
    for (const listener of this.#listeners) listener();
  }

  toCanvas({ x, y }: Point): Point {
    const { viewport } = this;
    return { x: (x - viewport.x) / viewport.zoom, y: (y - viewport.y) / viewport.zoom };
  }

  /** The viewport that shows all of these nodes, or all nodes. */
  fitting(ids?: Iterable<string>): Viewport {
    const { scene } = this.#editor;
    const shown = ids && [...ids].map((id) => scene.visibleIdOf(id));
    const bounds = boundsOf(shown ? scene.boxesOf(shown) : scene.boxes.values()) ?? {
      x: 0,
      y: 0,
      width: 1,
      height: 1,
    };
    const room = this.#uncovered();
    return this.#around(
      centerOf(bounds),
      Math.min(room.width / bounds.width, room.height / bounds.height, 1),
    );
  }

  /** Where it was left if anything is there, or else everything; on a narrow screen, a first node. */
  initialViewport(remembered: Viewport | undefined): Viewport {
    const boxes = [...this.#editor.scene.boxes.values()];
    this.viewport = remembered ?? this.viewport;
    if (remembered && boxes.some((box) => overlap(box, this.visible))) return remembered;
    const whole = this.fitting();
    const first = boxes.sort((one, other) => one.x + one.y - (other.x + other.y))[0];
    return first && innerWidth <= NARROW && whole.zoom < READABLE_ZOOM
      ? this.fitting([first.node.id])
      : whole;
  }

  fit(ids?: Iterable<string>): void {
    this.#animateTo(this.fitting(ids));
  }

  /** Bring a node into view, if it is not in view and readable already. */
  reveal(id: string): void {
    this.#viewState.unfoldTo(id);
    const { scene } = this.#editor;
    const box = scene.boxes.get(scene.visibleIdOf(id));
    if (box && (!holds(this.visible, box) || this.viewport.zoom < READABLE_ZOOM)) this.fit([id]);
  }

  /** Bring both ends of an edge into view, if they are not there already. */
  revealEdge({ source, target }: CanvasEdge): void {
    const { scene } = this.#editor;
    const bounds = boundsOf(scene.boxesOf([source, target].map((id) => scene.visibleIdOf(id))));
    if (bounds && !holds(this.visible, bounds)) this.fit([source, target]);
  }

  /** Slide the canvas no further than it takes to show a node, or its top left if it is large. */
  panTo(id: string): void {
    this.#viewState.unfoldTo(id);
    const { scene } = this.#editor;
    const box = scene.boxes.get(scene.visibleIdOf(id));
    if (!box) return;
    const { x, y, zoom } = this.viewport;
    const room = this.#uncovered();
    const slid = (offset: number, start: number, length: number, from: number, span: number) =>
      Math.max(Math.min(offset, from + span - (start + length) * zoom), from - start * zoom);
    this.#animateTo({
      x: Math.round(slid(x, box.x, box.width, room.x, room.width)),
      y: Math.round(slid(y, box.y, box.height, room.y, room.height)),
      zoom,
    });
  }

  /** Slide the canvas if a panel that has just opened would hide the selection. */
  avoidPanel(): void {
    const { scene, state } = this.#editor;
    const bounds = boundsOf(scene.boxesOf(state.selection.nodes));
    if (!bounds || !overlap(bounds, this.visible)) return;
    const [{ zoom }, room] = [this.viewport, this.uncovered];
    if (this.#openPanel()?.isWide && innerWidth > NARROW) {
      // Sideways alone, so that the row of a long table that was clicked stays in sight.
      const hidden = Math.min(bounds.x + bounds.width - room.x - room.width, bounds.x - room.x);
      if (hidden > 0) this.#animateTo({ ...this.viewport, x: this.viewport.x - hidden * zoom });
    } else if (!holds(room, centerOf(bounds))) this.centerOn(centerOf(bounds));
  }

  /** Show all of this part of the canvas, at once. */
  frame(part: Rect): void {
    const { width, height } = this.#uncovered();
    const zoom = Math.min(width / part.width, height / part.height);
    this.#animateTo(this.#around(centerOf(part), zoom), true);
  }

  zoomTo(zoom: number): void {
    this.#animateTo(this.#around(this.middle, zoom));
  }

  /** In pixels of the screen. */
  panBy(by: Point): void {
    const { x, y, zoom } = this.viewport;
    this.#animateTo({ x: x - by.x, y: y - by.y, zoom }, true);
  }

  centerOn(point: Point, isInstant = false): void {
    this.#animateTo(this.#around(point, this.viewport.zoom), isInstant);
  }

  #around(point: Point, wanted: number): Viewport {
    const zoom = Math.min(Math.max(wanted, MIN_ZOOM), MAX_ZOOM);
    const middle = centerOf(this.#uncovered());
    return {
      x: Math.round(middle.x - point.x * zoom),
      y: Math.round(middle.y - point.y * zoom),
      zoom,
    };
  }

  #animateTo(viewport: Viewport, isInstant = false): void {
    const isStatic = isInstant || matchMedia("(prefers-reduced-motion: reduce)").matches;
    void this.#flow?.setViewport(viewport, { duration: isStatic ? 0 : ANIMATION_MS });
  }

  #uncovered(): Rect {
    const panel = this.#openPanel();
    const covered = panel?.isWide ? widePanelWidth() : (panel?.width ?? PANEL_WIDTH) + 12;
    const right = panel && innerWidth > NARROW ? covered : 0;
    const bottom = panel && innerWidth <= NARROW ? innerHeight * SHEET_SHARE : BARS.bottom;
    const x = BARS.side + ((right && panel?.left) || 0);
    const [width, height] = [innerWidth - x - BARS.side - right, innerHeight - BARS.top - bottom];
    return { x, y: BARS.top, width: Math.max(width, 1), height: Math.max(height, 1) };
  }
}
