// A person's own view of a canvas: where they look, and what they have folded away. The hub keeps
// it for their other browsers, outside the log.

import type { Client } from "@canvas-hub/client";
import type { Viewport } from "../preferences.ts";
import { rememberViewport, viewportOf } from "../preferences.ts";
import type { EditorBase } from "./editorBase.ts";

export interface SavedView {
  viewport?: Viewport | null;
  folded?: string[];
}

const LOADING_MS = 2000;
const PAUSE_MS = 1000;
const SAVING_MS = 60_000;
const MAX_FOLDED = 1000;

export async function loadView(client: Client): Promise<SavedView> {
  if (client.status === "offline") return {};
  return client.call<SavedView>("canvas.get_view", {}, { timeout: LOADING_MS }).catch(() => ({}));
}

export class ViewState {
  /** This browser's own comes first, as it fits this screen. */
  readonly initialViewport: Viewport | undefined;
  readonly #editor: EditorBase;
  #timer = 0;

  constructor(editor: EditorBase, saved: SavedView) {
    this.#editor = editor;
    this.initialViewport = viewportOf(editor.client.meta.slug) ?? saved.viewport ?? undefined;
  }

  saveViewport({ x, y, zoom }: Viewport): void {
    const viewport = { x, y, zoom };
    rememberViewport(this.#editor.client.meta.slug, viewport);
    clearTimeout(this.#timer);
    this.#timer = window.setTimeout(() => this.#save({ viewport }), PAUSE_MS);
  }

  /** Fold those that hold anything, or unfold them if all are folded. */
  toggle(ids: Iterable<string>): void {
    const { canvas, state } = this.#editor;
    const holders = [...ids].filter((id) => canvas.childrenOf(id).size || state.folded.has(id));
    this.#fold(holders, !holders.every((id) => state.folded.has(id)));
  }

  /** Unfold whatever hides a node. */
  unfoldTo(id: string): void {
    const { canvas, state } = this.#editor;
    const around: string[] = [];
    for (let at = canvas.nodes.get(id)?.parent; at; at = canvas.nodes.get(at)?.parent)
      around.push(at);
    this.#fold(
      around.filter((each) => state.folded.has(each)),
      false,
    );
  }

  #fold(ids: string[], isFolded: boolean): void {
    if (!ids.length) return;
    const editor = this.#editor;
    const kept = [...editor.state.folded].filter(
      (id) => !ids.includes(id) && editor.client.nodes.has(id),
    );
    const folded = new Set([...kept, ...(isFolded ? ids : [])].slice(-MAX_FOLDED));
    editor.set({ folded });
    editor.scene.fold(folded);
    const { nodes, edges } = editor.state.selection;
    editor.select(
      [...nodes].filter((id) => editor.scene.boxes.has(id)),
      edges,
    );
    this.#save({ folded: [...folded] });
  }

  #save(view: SavedView): void {
    // It is only a convenience, so a failure is worth no one's attention.
    this.#editor.client.call("canvas.set_view", view, { timeout: SAVING_MS }).catch(() => {});
  }
}
