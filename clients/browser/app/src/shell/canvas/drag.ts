// A drag is a preview while it lasts, and one command when it ends.

import type { SingleCommand } from "@canvas-hub/client";
import type { Editor } from "../editor/editor.ts";
import type { Point } from "../editor/geometry.ts";
import { centerOf } from "../editor/geometry.ts";
import type { Box } from "../editor/scene.ts";
import type { ModifierKeys } from "../editor/state.ts";
import { typeOf } from "../registry/nodeTypes.ts";

// A press that moves less than this, in pixels of the screen, is a click.
export const DRAG_THRESHOLD = 4;

class Drag {
  readonly #editor: Editor;
  readonly #from: Point;
  readonly #roots: Box[];
  readonly #containers: Box[];
  #shift: Point = { x: 0, y: 0 };

  /** Drags the selection, taken hold of at `from`. */
  constructor(editor: Editor, from: Point) {
    const { scene, state } = editor;
    this.#editor = editor;
    this.#from = from;
    this.#roots = scene.rootsOf(state.selection.nodes);
    this.#containers = scene
      .containers()
      .filter(({ node }) => !scene.isUnder(node.id, state.selection.nodes));
  }

  move(to: Point): void {
    const editor = this.#editor;
    this.#shift = { x: to.x - this.#from.x, y: to.y - this.#from.y };
    const previews = new Map(
      this.#roots.map((box) => [box.node.id, { ...this.#placeOf(box), isDragged: true }]),
    );
    editor.scene.preview("own", previews);
    editor.collaborators.shareDrag(previews);
    const dropTarget = this.#roots[0] ? this.#parentFor(this.#roots[0]) : null;
    if (dropTarget !== editor.state.dropTarget) editor.set({ dropTarget });
  }

  drop(): void {
    const editor = this.#editor;
    const commands = this.#roots.flatMap((box): SingleCommand[] => {
      const node = editor.canvas.nodes.get(box.node.id);
      if (!node) return [];
      const parent = this.#parentFor(box);
      const payload = { id: node.id, ...editor.scene.within(parent, this.#placeOf(box)) };
      if (parent !== node.parent)
        return [{ name: "reparent_node", payload: { ...payload, parent } }];
      return payload.x === node.x && payload.y === node.y ? [] : [{ name: "move_node", payload }];
    });
    // Others keep seeing it in flight until the command has reached them, so it never jumps back.
    this.#end(editor.run(commands));
  }

  cancel(): void {
    this.#end(Promise.resolve());
  }

  #end(settled: Promise<void>): void {
    const editor = this.#editor;
    editor.scene.preview("own", new Map());
    editor.set({ dropTarget: null });
    const stopSharing = editor.collaborators.holdDrag();
    if (editor.state.status === "offline") stopSharing();
    else void settled.then(stopSharing);
  }

  #placeOf({ x, y }: Box): Point {
    return { x: x + this.#shift.x, y: y + this.#shift.y };
  }

  #parentFor(box: Box): string | null {
    const { scene, canvas } = this.#editor;
    const larger = scene
      .boxesOf(this.#containers.map(({ node }) => node.id))
      .filter(
        (each) =>
          each.width * each.height > box.width * box.height || each.node.id === box.node.parent,
      );
    const area = scene.boxAt(centerOf({ ...box, ...this.#placeOf(box) }), larger);
    // A bot may put a node under one that is no area, and a drag does not undo that.
    const parent = canvas.nodes.get(box.node.parent ?? "");
    return parent && !typeOf(parent).isContainer ? parent.id : (area?.node.id ?? null);
  }
}

/** A press on a node: a click if it ends where it began, and otherwise a drag of the selection. */
export function press(editor: Editor, id: string | null, at: Point, keys: ModifierKeys): void {
  const { camera } = editor;
  const from = camera.toCanvas(at);
  const ending = new AbortController();
  const options = { signal: ending.signal };
  let pointer = at;
  let drag: Drag | undefined;

  function follow() {
    if (!drag && Math.hypot(pointer.x - at.x, pointer.y - at.y) >= DRAG_THRESHOLD) {
      if (id !== null && !editor.state.selection.nodes.has(id)) editor.pick("nodes", id, keys);
      drag = new Drag(editor, from);
    }
    drag?.move(camera.toCanvas(pointer));
  }

  function end(isDone: boolean) {
    ending.abort();
    if (drag) drag[isDone ? "drop" : "cancel"]();
    else if (isDone && id !== null) editor.pick("nodes", id, keys);
  }

  ending.signal.addEventListener("abort", camera.subscribe(follow));
  addEventListener(
    "pointermove",
    ({ clientX, clientY, isPrimary }) => {
      if (isPrimary) pointer = { x: clientX, y: clientY };
      follow();
    },
    options,
  );
  addEventListener("pointerup", () => end(true), options);
  addEventListener("pointerdown", () => end(false), options); // A second finger.
  addEventListener("pointercancel", () => end(false), options);
  onEscape(() => end(false), ending.signal);
}

/** Ahead of the canvas's own use of the key. */
export function onEscape(cancel: () => void, signal: AbortSignal): void {
  const listener = (event: KeyboardEvent) => {
    if (event.key !== "Escape") return;
    event.preventDefault();
    cancel();
  };
  addEventListener("keydown", listener, { capture: true, signal });
}

/**
 * Follows a press until it is let go, once it has moved enough to be no click. `onEnd` is told
 * false if it was cancelled.
 */
export function trackDrag(
  from: Point,
  onMove: (to: Point) => void,
  onEnd: (isDone: boolean) => void,
): void {
  const ending = new AbortController();
  const options = { signal: ending.signal };
  let isDrag = false;
  function end(isDone: boolean) {
    ending.abort();
    if (!isDrag) return;
    // The click that follows the release is no click.
    const swallow = (event: Event) => event.stopPropagation();
    addEventListener("click", swallow, { capture: true, once: true });
    setTimeout(() => removeEventListener("click", swallow, { capture: true }));
    onEnd(isDone);
  }
  addEventListener(
    "pointermove",
    ({ x, y }) => {
      isDrag ||= Math.hypot(x - from.x, y - from.y) >= DRAG_THRESHOLD;
      if (isDrag) onMove({ x, y });
    },
    options,
  );
  addEventListener("pointerup", () => end(true), options);
  addEventListener("pointercancel", () => end(false), options);
  onEscape(() => end(false), ending.signal);
}
