// The others on the canvas: what we show them, and what they show us. Their presence is whatever
// they chose to send, so each part of it is checked.

import type { JsonObject, Peer } from "@canvas-hub/client";
import { nameOfActor } from "../people/names.ts";
import { usePreferences } from "../preferences.ts";
import { colorFor } from "../ui/colors.ts";
import type { Camera } from "./camera.ts";
import type { EditorBase } from "./editorBase.ts";
import type { Point, Rect } from "./geometry.ts";
import type { Preview } from "./scene.ts";
import type { Caret, Collaborator } from "./state.ts";

// So that a presence stays small. The rest of a larger drag arrives with its command.
const MAX_SHARED_IDS = 100;
const MAX_COLLABORATORS = 100;
// Presence comes 30 times a second, and a drag closes this much of the gap in each 16 ms.
const EASING = 0.35;

export class Collaborators {
  readonly #editor: EditorBase;
  readonly #stops: (() => void)[];
  #drag: Map<string, Point> = new Map();
  #targets = new Map<string, Point>();
  #eased = new Map<string, Preview>();
  #animation = 0;
  #caret: Caret | null = null;
  readonly #camera: Camera;
  #shared: JsonObject = {};

  constructor(editor: EditorBase, camera: Camera) {
    this.#editor = editor;
    this.#camera = camera;
    this.#stops = [
      editor.client.on("peers", (peers) => this.#follow(peers)),
      camera.subscribe(() => this.share()),
      editor.store.subscribe((now, before) => {
        if (now.names !== before.names) this.#follow(editor.client.peers);
        if (now.selection !== before.selection || now.names !== before.names) this.share();
      }),
      usePreferences.subscribe((now, before) => now.name !== before.name && this.share()),
    ];
    this.#follow(editor.client.peers);
    this.share();
  }

  leave(): void {
    for (const stop of this.#stops) stop();
    cancelAnimationFrame(this.#animation);
  }

  /** Where the nodes that we are dragging are, on the canvas. */
  shareDrag(drag: Map<string, Point>): void {
    this.#drag = drag;
    this.share();
  }

  /** Returns what stops sharing the present drag, unless another has begun by then. */
  holdDrag(): () => void {
    const held = this.#drag;
    return () => held === this.#drag && this.shareDrag(new Map());
  }

  shareCaret(caret: Caret | null): void {
    this.#caret = caret;
    this.share();
  }

  /** What plugins have added to this tab's presence. */
  get shared(): Readonly<JsonObject> {
    return this.#shared;
  }

  /** Adds a key to this tab's presence. Others read it from `Collaborator.presence`. */
  shareValue(key: string, value: unknown): void {
    this.#shared = { ...this.#shared, [key]: value };
    this.share();
  }

  /** An account's, or else the one that this browser's user chose. */
  get ownName(): string | undefined {
    const { client, state } = this.#editor;
    const ofAccount =
      client.identity.scopes.includes("member") && state.names.get(client.identity.id);
    return ofAccount || usePreferences.getState().name.toWellFormed() || undefined;
  }

  share(): void {
    const [{ client, state }, camera] = [this.#editor, this.#camera];
    const cursor = camera.pointer && camera.toCanvas(camera.pointer);
    client.setPresence({
      ...this.#shared,
      name: this.ownName,
      // Two who follow each other would otherwise drive each other's view further and further out.
      view: state.following ? undefined : rounded(camera.uncovered),
      cursor: cursor && [Math.round(cursor.x), Math.round(cursor.y)],
      caret: this.#caret,

      selection: [...state.selection.nodes].slice(0, MAX_SHARED_IDS),
      drag: [...this.#drag]
        .slice(0, MAX_SHARED_IDS)
        .map(([id, { x, y }]) => ({ id, x: Math.round(x), y: Math.round(y) })),
    });
  }

  #follow(peers: ReadonlyMap<string, Peer>): void {
    const collaborators: Collaborator[] = [];
    const remoteSelections = new Map<string, Collaborator>();
    const known = new Map(
      [...this.#editor.state.remoteSelections.values()].map((each) => [each.session, each]),
    );
    this.#targets = new Map();
    for (const [session, { id, name: given, state }] of [...peers].slice(0, MAX_COLLABORATORS)) {
      const { names } = this.#editor.state;
      const chosen = ((typeof state.name === "string" && state.name.trim()) || given)?.slice(0, 60);
      // A guest may choose any name, and so is marked.
      const shown = chosen && id.startsWith("guest-") ? `${chosen} (guest)` : chosen;
      const name = names.get(id) ?? (shown || nameOfActor(names, id).slice(0, 60));
      const collaborator = {
        session,
        id,
        view: rectOf(state.view),
        name,
        color: colorFor(session),
        cursor: pointOf(state.cursor),
        caret: caretOf(state.caret),
        presence: state,
      };
      collaborators.push(collaborator);
      // The same object while only the cursor moves, so that the claimed nodes need no drawing.
      const selectedBy =
        known.get(session)?.name === name ? (known.get(session) as Collaborator) : collaborator;
      for (const each of listOf(state.selection)) remoteSelections.set(String(each), selectedBy);
      for (const each of listOf(state.drag)) {
        const [nodeId, point] = [String((each as { id?: unknown })?.id), pointOf(each)];
        if (point) this.#targets.set(nodeId, point);
        if (point) remoteSelections.set(nodeId, selectedBy);
      }
    }
    this.#editor.set({ collaborators, remoteSelections });
    if (!this.#animation) this.#ease(performance.now(), 16);
  }

  #ease(now: number, elapsed: number): void {
    const { scene } = this.#editor;
    const share = 1 - (1 - EASING) ** (elapsed / 16);
    const eased = new Map<string, Preview>();
    let isMoving = false;
    for (const [id, to] of this.#editor.state.pastVersion === null ? this.#targets : []) {
      const from = this.#eased.get(id) ?? scene.boxes.get(id) ?? to;
      const isNear = Math.hypot(to.x - from.x, to.y - from.y) < 0.5;
      const step = isNear ? 1 : share;
      eased.set(id, {
        x: from.x + (to.x - from.x) * step,
        y: from.y + (to.y - from.y) * step,
        isDragged: true,
      });
      isMoving ||= !isNear;
    }
    if (eased.size || this.#eased.size) scene.preview("others", eased);
    this.#eased = eased;
    this.#animation = isMoving
      ? requestAnimationFrame((next) => this.#ease(next, Math.max(next - now, 1)))
      : 0;
  }
}

function caretOf(value: unknown): Caret | null {
  const { id, field, anchor, head } = (value ?? {}) as Caret;
  const isWhole = [id, field, anchor, head].every((each) => typeof each === "string");
  return isWhole ? { id, field, anchor, head } : null;
}

function rounded({ x, y, width, height }: Rect): number[] {
  return [x, y, width, height].map(Math.round);
}

function rectOf(value: unknown): Rect | null {
  const [corner, size] = [pointOf(value), pointOf(listOf(value).slice(2))];
  return corner && size && size.x > 0 && size.y > 0
    ? { ...corner, width: size.x, height: size.y }
    : null;
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value.slice(0, MAX_SHARED_IDS) : [];
}

/** From `[x, y]` or `{x, y}`. */
function pointOf(value: unknown): Point | null {
  const [x, y] = Array.isArray(value) ? value : [(value as Point)?.x, (value as Point)?.y];
  return [x, y].every((each) => typeof each === "number" && Math.abs(each) < 1e9) ? { x, y } : null;
}
