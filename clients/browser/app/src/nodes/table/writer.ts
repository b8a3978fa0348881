// A command replaces a table's rows whole, so ours would erase a change that reached the hub just
// before it. When that happens, our edits are made again on top of that change.

import type { JsonObject, SingleCommand } from "@canvas-hub/client";
import type { Editor } from "../../canvas/editor.ts";
import { rowsOf } from "./rows.ts";

export type RowEdit = (rows: JsonObject[]) => JsonObject[];

interface Sent {
  edits: RowEdit[];
  text: string;
}

const MAX_REPAIRS = 5;

const writers = new WeakMap<Editor, Map<string, Writer>>();

export function currentRows(editor: Editor, id: string): JsonObject[] {
  return rowsOf(editor.canvas.nodes.get(id) ?? { data: {} });
}

export function editRows(
  editor: Editor,
  id: string,
  edit: RowEdit,
  more: SingleCommand[] = [],
): void {
  const busy = writers.get(editor) ?? new Map<string, Writer>();
  const writer = busy.get(id) ?? new Writer(editor, id, () => busy.delete(id));
  writers.set(editor, busy.set(id, writer));
  writer.write(currentRows(editor, id), [edit], (command) =>
    editor.run([command, ...more], more.length ? undefined : `type ${id}`),
  );
}

/** Lives while some of our writes to one table are unanswered. */
class Writer {
  readonly #editor: Editor;
  readonly #id: string;
  readonly #stops: (() => void)[];
  #unconfirmed: Sent[] = [];
  #unanswered = 0;
  #repairs = 0;
  #erased: { rows: JsonObject[]; by: RowEdit[] } | null = null;

  constructor(editor: Editor, id: string, onDone: () => void) {
    this.#editor = editor;
    this.#id = id;
    const stop = editor.client.on("event", ({ type, payload }) => {
      const data = payload.data as JsonObject | undefined;
      if (type === "NodeUpdated" && payload.id === id && data?.rows) this.#hear(rowsOf({ data }));
    });
    this.#stops = [stop, onDone];
  }

  write(
    base: JsonObject[],
    edits: RowEdit[],
    send: (command: SingleCommand) => Promise<void>,
  ): void {
    const rows = edits.reduce((each, edit) => edit(each), base);
    this.#unconfirmed.push({ edits, text: JSON.stringify(rows) });
    this.#unanswered++;
    void send({ name: "update_node", payload: { id: this.#id, data: { rows } } }).then(() =>
      this.#answered(),
    );
  }

  #hear(rows: JsonObject[]): void {
    if (this.#unconfirmed[0]?.text === JSON.stringify(rows)) {
      const ours = this.#unconfirmed.shift() as Sent;
      this.#erased?.by.push(...ours.edits);
    } else if (this.#unconfirmed.length) {
      this.#erased = { rows, by: [] };
    } else {
      this.#erased = null; // It came after all of ours, so any mending is its author's to do.
    }
  }

  #answered(): void {
    if (--this.#unanswered) return;
    const erased = this.#erased;
    this.#erased = null;
    this.#unconfirmed = [];
    if (erased?.by.length && this.#repairs++ < MAX_REPAIRS) {
      this.write(erased.rows, erased.by, (command) => this.#editor.amend([command]));
    } else {
      for (const stop of this.#stops) stop();
    }
  }
}
