import { type CellValue, newId, Table } from "@canvas-hub/client";
import type { Editor } from "../../plugin-api/index.ts";
import { textOf } from "../../plugin-api/index.ts";
import { commandsFor, setValues, valueAt, valueFor } from "./edits.ts";
import type { CellId } from "./selection.ts";
import { cellPositionOf } from "./selection.ts";

/** What is being typed in a cell. However often it is saved, it is one step to undo. */
export class CellDraft {
  readonly cell: CellId;
  text: string;
  readonly #editor: Editor;
  readonly #node: string;
  readonly #table: Table;
  readonly #original: CellValue;
  #saved: string;
  /** How the last write reads in the cell: "1.50" may have become 1.5. */
  #written: string | undefined;
  #series: string | undefined;

  constructor(editor: Editor, node: string, table: Table, cell: CellId) {
    this.cell = cell;
    this.#editor = editor;
    this.#node = node;
    this.#table = table;
    this.#original = valueAt(table, cell);
    this.text = this.#saved = textOf(this.#original);
  }

  /** A cell that was opened and left as it was is not written, whatever others have put in it. */
  save(): void {
    if (this.text !== this.#saved) this.write(this.text);
  }

  write(text: string): void {
    this.text = this.#saved = text;
    const editor = this.#editor;
    const data = editor.canvas.nodes.get(this.#node)?.data;
    // An edit of a cell that is gone is still sent, so that it is refused and offered back.
    const table = data && cellPositionOf(Table.of(data), this.cell) ? Table.of(data) : this.#table;
    const isOriginal = text === textOf(this.#original);
    const value = isOriginal ? this.#original : valueFor(text.toWellFormed(), this.#original);
    this.#written = textOf(value);
    const commands = commandsFor(this.#node, setValues(table, [{ ...this.cell, value }]));
    if (this.#series && this.#series === editor.series.current) editor.amend(commands);
    else editor.run(commands, newId());
    this.#series = editor.series.current;
  }

  /** It may have been saved already, while the tab was hidden. What others have put there since stays. */
  cancel(): void {
    const data = this.#editor.canvas.nodes.get(this.#node)?.data;
    const isOurs = data && this.#written === textOf(valueAt(Table.of(data), this.cell));
    this.text = isOurs ? textOf(this.#original) : this.#saved;
    this.save();
  }
}
