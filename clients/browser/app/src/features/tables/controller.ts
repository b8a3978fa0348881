// One table on the screen: its selection, the cell being typed in, and the focus.

import { type DataEdit, newId, Table } from "@canvas-hub/client";
import { createStore } from "zustand";
import type { Editor } from "../../plugin-api/index.ts";
import { CellDraft } from "./draft.ts";
import type { Paste } from "./edits.ts";
import { commandsFor, editsOf, partsOf } from "./edits.ts";
import { shareCell } from "./presence.ts";
import type { Block, CellId, CellPosition, CellSelection } from "./selection.ts";
import { blockOf, cellAt, cellPositionOf, followCell } from "./selection.ts";

/** `typed` replaces the text, and then the arrow keys leave the cell, as in a spreadsheet. */
export type Opening = "typed" | "caret" | "selected";

export interface GridState {
  selection: CellSelection | null;
  editing: { draft: CellDraft; opening: Opening } | null;
  /** The cell to scroll to. Each request is a new object. */
  target: CellId | null;
  /** Where the rows or columns being dragged would go. */
  drop: { axis: keyof CellPosition; gap: number } | null;
}

/** The editor's `editing.field` while a cell is open. */
const CELL_FIELD = "cell";

export class GridController {
  readonly editor: Editor;
  readonly node: string;
  readonly store = createStore<GridState>(() => ({
    selection: null,
    editing: null,
    target: null,
    drop: null,
  }));
  table: Table;
  element: HTMLElement | null = null;

  constructor(editor: Editor, node: string) {
    this.editor = editor;
    this.node = node;
    this.table = Table.of(editor.canvas.nodes.get(node)?.data ?? {});
  }

  get state(): GridState {
    return this.store.getState();
  }

  get block(): Block | null {
    return this.state.selection && blockOf(this.table, this.state.selection);
  }

  get place(): CellPosition | null {
    return this.state.selection && cellPositionOf(this.table, this.state.selection.active);
  }

  readonly setElement = (element: HTMLElement | null): void => {
    this.element = element;
  };

  /** Follows the canvas, until the function that it returns is called. */
  attach(): () => void {
    const { editor, node } = this;
    const follow = () => this.#follow();
    const stops = [
      editor.canvas.onNode(node, follow),
      editor.store.subscribe((now, before) => {
        if (now.editing !== before.editing && !this.#isEditorInCell) this.#endLater();
        if (now.selection !== before.selection && !now.selection.nodes.has(node)) this.leave();
      }),
      this.store.subscribe(({ selection, editing }, before) => {
        if (editing !== before.editing) editor.set({ hasDraft: editing !== null });
        if (selection?.active !== before.selection?.active)
          shareCell(editor, node, selection?.active);
      }),
    ];
    follow();
    return () => {
      this.leave();
      for (const stop of stops) stop();
    };
  }

  focus(): void {
    this.element?.focus({ preventScroll: true });
  }

  select(active: CellId, end = active, target: CellId | null = end): void {
    this.store.setState({ selection: { active, end }, target: target && { ...target } });
  }

  moveTo(place: CellPosition): void {
    this.select(cellAt(this.table, place));
  }

  extendTo(place: CellPosition): void {
    const end = cellAt(this.table, place);
    this.select(this.state.selection?.active ?? end, end);
  }

  /** As one step to undo. */
  apply(edits: DataEdit[]): void {
    this.editor.run(commandsFor(this.node, edits));
    this.#follow();
  }

  /** As one step to undo. Offline, there is time for others to remove a row, so it goes in parts. */
  paste(whole: Paste): void {
    const { editor, node } = this;
    const series = newId();
    for (const part of editor.state.status === "offline" ? partsOf(whole) : [whole]) {
      editor.run(commandsFor(node, editsOf(this.table, part)), series);
      this.#follow();
    }
  }

  open(opening: Opening, text?: string, cell = this.state.selection?.active): void {
    if (!cell || !this.editor.state.mayEdit || !cellPositionOf(this.table, cell)) return;
    this.close();
    const draft = new CellDraft(this.editor, this.node, this.table, cell);
    draft.text = text ?? draft.text;
    this.editor.edit(this.node, CELL_FIELD);
    this.select(cell);
    this.store.setState({ editing: { draft, opening } });
  }

  /** Ends the typing, if any. The focus stays in the grid if it was there. */
  close(how: "save" | "cancel" = "save"): void {
    const draft = this.state.editing?.draft;
    if (!draft) return;
    this.store.setState({ editing: null });
    if (this.element?.contains(document.activeElement)) this.focus();
    if (this.#isEditorInCell) this.editor.set({ editing: null });
    draft[how]();
    this.#follow();
  }

  leave(): void {
    this.#endLater();
    if (!this.state.selection) return;
    this.store.setState({ selection: null, target: null });
    const focused = document.activeElement;
    if (focused instanceof HTMLElement && this.element?.contains(focused)) focused.blur();
  }

  get #isEditorInCell(): boolean {
    const { editing } = this.editor.state;
    return editing?.id === this.node && editing.field === CELL_FIELD;
  }

  /** The client may be telling of a change, and is written to once it has finished. */
  #endLater(): void {
    const draft = this.state.editing?.draft;
    if (!draft) return;
    this.store.setState({ editing: null });
    if (this.#isEditorInCell) this.editor.set({ editing: null });
    queueMicrotask(() => draft.save());
  }

  #follow(): void {
    const data = this.editor.canvas.nodes.get(this.node)?.data;
    const [before, table] = [this.table, data && Table.of(data)];
    if (table === before) return;
    this.table = table ?? before;
    const { selection, editing } = this.state;
    if (editing && !(table && cellPositionOf(table, editing.draft.cell))) {
      // The keys that follow must not land in the cell that has taken its place.
      this.leave();
      this.editor.interrupt();
    } else if (table && selection && !editing) {
      const follow = (cell: CellId) => {
        const now = followCell(cell, before, table);
        return now.row === cell.row && now.column === cell.column ? cell : now;
      };
      const [active, end] = [follow(selection.active), follow(selection.end)];
      if (active !== selection.active || end !== selection.end)
        this.store.setState({ selection: { active, end } });
    }
  }
}
