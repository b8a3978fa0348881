// Which cell this person is at. A cell that is asked for may not be drawn yet, so the wish waits
// for it, and so do the keys that are pressed meanwhile.

import { createStore } from "zustand";
import type { Editor } from "../../plugin-api/index.ts";
import { perEditor } from "../../plugin-api/index.ts";

export type CaretEnd = "start" | "end";

/** A cell's open editor. */
export interface Input {
  focus(edge?: CaretEnd): void;
  press(key: KeyboardEvent): void;
}

interface FocusState {
  notebook: string | null;
  cell: string | null;
  isTyping: boolean;
}

const MAX_KEYS_AHEAD = 1000;

export const focusOf = perEditor((editor) => new CellFocus(editor));

export class CellFocus {
  readonly store = createStore<FocusState>(() => ({ notebook: null, cell: null, isTyping: false }));
  readonly #editor: Editor;
  readonly #rows = new Map<string, HTMLElement>();
  readonly #inputs = new Map<string, Input>();
  #request: { edge?: CaretEnd; stop: AbortController } | null = null;
  #ahead: KeyboardEvent[] = [];

  constructor(editor: Editor) {
    this.#editor = editor;
  }

  get state(): FocusState {
    return this.store.getState();
  }

  choose(cell: string): void {
    this.#go(cell, false);
  }

  typeIn(cell: string, edge?: CaretEnd): void {
    this.#go(cell, this.#editor.state.mayEdit, edge);
  }

  /** The browser has put the focus there. */
  note(cell: string, isTyping: boolean): void {
    if (!this.#request) this.#set(cell, isTyping);
  }

  /** The browser has taken it from a cell's editor. */
  noteLeaving(cell: string): void {
    if (!this.#request && this.state.cell === cell) this.store.setState({ isTyping: false });
  }

  addRow(cell: string, row: HTMLElement): () => void {
    this.#rows.set(cell, row);
    this.#applyRequest();
    return () => {
      this.#rows.delete(cell);
      if (this.state.cell === cell) this.#forget();
    };
  }

  addInput(cell: string, input: Input): () => void {
    this.#inputs.set(cell, input);
    this.#applyRequest();
    return () => {
      this.#inputs.delete(cell);
      if (this.#request || this.state.cell !== cell || !this.state.isTyping) return;
      // It went from under the caret, and a Backspace that follows must not delete the notebook.
      this.store.setState({ isTyping: false });
      this.#editor.select();
    };
  }

  #set(cell: string, isTyping: boolean): void {
    const editor = this.#editor;
    const notebook = editor.canvas.nodes.get(cell)?.parent ?? null;
    this.store.setState({ notebook, cell, isTyping });
    const { nodes, edges } = editor.state.selection;
    const isAlone = nodes.has(notebook ?? "") && nodes.size + edges.size === 1;
    if (notebook !== null && !isAlone) editor.select([notebook]);
  }

  #go(cell: string, isTyping: boolean, edge?: CaretEnd): void {
    if (!this.#editor.canvas.nodes.has(cell)) return;
    this.#request?.stop.abort();
    this.#request = { edge, stop: new AbortController() };
    const options = { capture: true, signal: this.#request.stop.signal };
    addEventListener("pointerdown", () => this.#forget(), options);
    addEventListener("keydown", (event) => this.#hold(event), options);
    this.#set(cell, isTyping);
    this.#applyRequest();
  }

  #hold(event: KeyboardEvent): void {
    event.preventDefault();
    event.stopPropagation();
    // Should the cell never come, a second Escape gives the keys back.
    if (event.key === "Escape" && this.#ahead.at(-1)?.key === "Escape") this.#forget();
    else if (this.#ahead.length < MAX_KEYS_AHEAD) this.#ahead.push(event);
  }

  #forget(): void {
    if (!this.#request) return;
    this.#request.stop.abort();
    this.#request = null;
    this.#ahead = [];
    this.store.setState({ isTyping: false });
  }

  #applyRequest(): void {
    const { cell, isTyping } = this.state;
    const [row, input] = [this.#rows.get(cell ?? ""), this.#inputs.get(cell ?? "")];
    if (!this.#request || !row || (isTyping && !input)) return;
    const { edge, stop } = this.#request;
    stop.abort();
    this.#request = null;
    if (isTyping) input?.focus(edge);
    else row.focus({ preventScroll: true });
    // By then a cell that was far away has its real height.
    if (!isTyping) requestAnimationFrame(() => scrollTo(row));
    while (this.#ahead.length && !this.#request) {
      const key = this.#ahead.shift() as KeyboardEvent;
      const typed = this.state.isTyping && this.#inputs.get(this.state.cell ?? "");
      if (typed) typed.press(key);
      else document.activeElement?.dispatchEvent(new KeyboardEvent("keydown", key));
    }
  }
}

/** `scrollIntoView` would shift the canvas too. */
export function scrollTo(row: HTMLElement): void {
  const list = row.closest(".cells");
  if (!list) return;
  const top = row.offsetTop - 8;
  const lowest = Math.min(top, top + row.offsetHeight + 16 - list.clientHeight);
  list.scrollTop = Math.min(Math.max(list.scrollTop, lowest), top);
}
