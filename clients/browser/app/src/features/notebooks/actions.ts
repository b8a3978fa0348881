// What can be done at a cell, by key or by button. The keys are Jupyter's.

import type { CanvasNode, CellType, JsonObject } from "@canvas-hub/client";
import type { Editor } from "../../plugin-api/index.ts";
import { cellsOf, cellTypeOf } from "./cells.ts";
import { addCell, blank, moveCell, removeCell, retype } from "./edits.ts";
import type { CellFocus, Edge } from "./focus.ts";
import { focusOf } from "./focus.ts";
import { interrupt, restart, runCell } from "./running.ts";
import { saveNotebook } from "./SaveDialog.tsx";

/** In a notebook without cells, `cell` is undefined and `index` is -1. */
interface Spot {
  editor: Editor;
  focus: CellFocus;
  notebook: CanvasNode;
  cells: CanvasNode[];
  cell?: CanvasNode;
  index: number;
}

export interface CellCommand {
  title: string;
  /** "d d" is one key pressed twice. */
  keys: string[];
  edits?: boolean;
  worksWhileTyping?: boolean;
  run(spot: Spot): unknown;
}

const TWICE_MS = 1000;

const copies = new WeakMap<Editor, JsonObject>();
let lastKey = { name: "", at: 0 };

function execute({ editor, cell }: Spot): void {
  if (cell && cellTypeOf(cell) === "code") runCell(editor, cell.id);
}

function insert({ editor, notebook, index }: Spot, offset: 0 | 1, data = blank("code")): string {
  return addCell(editor, notebook.id, data, Math.max(index + offset, 0));
}

function step({ focus, cells, index }: Spot, by: number): void {
  focus.choose(cells[index + by]?.id ?? "");
}

function copy({ editor, cell }: Spot): void {
  if (!cell) return;
  const { cell_id: _id, execution: _execution, ...data } = cell.data;
  copies.set(editor, data);
}

function remove({ editor, focus, cells, cell, index }: Spot): void {
  const next = cells[index + 1] ?? cells[index - 1];
  if (next) focus.choose(next.id);
  if (cell) removeCell(editor, cell);
}

const edit = (title: string, keys: string[], run: CellCommand["run"]): CellCommand => ({
  title,
  keys,
  run,
  edits: true,
});

const turnInto = (type: CellType, title: string, key: string) =>
  edit(title, [key], ({ editor, cell }) => cell && retype(editor, cell, type));

const move = (title: string, key: string, by: number) =>
  edit(title, [key], ({ editor, focus, cell, index }) => {
    if (!cell) return;
    moveCell(editor, cell, index + by);
    focus.choose(cell.id);
  });

export const COMMANDS = {
  runAndAdvance: {
    title: "Run and go on",
    keys: ["shift+enter"],
    worksWhileTyping: true,
    run(spot) {
      const { editor, focus, cells, index } = spot;
      execute(spot);
      if (index < cells.length - 1) step(spot, 1);
      else if (editor.state.mayEdit) focus.typeIn(insert(spot, 1));
    },
  },
  run: {
    title: "Run in place",
    keys: ["mod+enter"],
    worksWhileTyping: true,
    run(spot) {
      execute(spot);
      step(spot, 0);
    },
  },
  runAndInsert: {
    ...edit("Run and add a cell", ["alt+enter"], (spot) => {
      execute(spot);
      spot.focus.typeIn(insert(spot, 1));
    }),
    worksWhileTyping: true,
  },
  save: {
    title: "Save",
    keys: ["mod+s"],
    worksWhileTyping: true,
    run: ({ editor, notebook }) => saveNotebook(editor, notebook),
  },
  type: edit("Type in the cell", ["enter"], ({ focus, cell }) => cell && focus.typeIn(cell.id)),
  previous: { title: "Previous cell", keys: ["arrowup", "k"], run: (spot) => step(spot, -1) },
  next: { title: "Next cell", keys: ["arrowdown", "j"], run: (spot) => step(spot, 1) },
  first: { title: "First cell", keys: ["home"], run: (spot) => step(spot, -spot.index) },
  last: {
    title: "Last cell",
    keys: ["end"],
    run: ({ focus, cells }) => focus.choose(cells.at(-1)?.id ?? ""),
  },
  addAbove: edit("Add a cell above", ["a"], (spot) => spot.focus.choose(insert(spot, 0))),
  addBelow: edit("Add a cell below", ["b"], (spot) => spot.focus.choose(insert(spot, 1))),
  moveUp: move("Move the cell up", "mod+shift+arrowup", -1),
  moveDown: move("Move the cell down", "mod+shift+arrowdown", 1),
  remove: edit("Delete the cell", ["d d"], remove),
  copy: { title: "Copy the cell", keys: ["c", "mod+c"], run: copy },
  cut: edit("Cut the cell", ["x", "mod+x"], (spot) => {
    copy(spot);
    remove(spot);
  }),
  paste: edit("Paste below", ["v", "mod+v"], (spot) => {
    const data = copies.get(spot.editor);
    if (data) spot.focus.choose(insert(spot, 1, data));
  }),
  undo: edit("Undo", ["z"], ({ editor }) => editor.undo()),
  code: turnInto("code", "Make it code", "y"),
  markdown: turnInto("markdown", "Make it Markdown", "m"),
  raw: turnInto("raw", "Make it raw", "r"),
  interrupt: {
    title: "Interrupt",
    keys: ["i i"],
    run: ({ editor, notebook }) => interrupt(editor, notebook.id),
  },
  restart: {
    title: "Restart the kernel",
    keys: ["0 0"],
    run: ({ editor, notebook }) => restart(editor, notebook.id),
  },
} satisfies Record<string, CellCommand>;

/** At the cell that this person was last at, or else at the first. */
export function spotIn(editor: Editor, id: string): Spot | undefined {
  const [notebook, focus] = [editor.canvas.nodes.get(id), focusOf(editor)];
  const cells = cellsOf(editor.canvas, id);
  const found = cells.findIndex((each) => each.id === focus.state.cell);
  const index = Math.min(Math.max(found, 0), cells.length - 1);
  return notebook && { editor, focus, notebook, cells, cell: cells[index], index };
}

export function perform(editor: Editor, notebook: string, command: CellCommand): void {
  const spot = spotIn(editor, notebook);
  if (spot && (editor.state.mayEdit || !command.edits)) command.run(spot);
}

/** The caret leaves a cell by its top or its bottom. */
export function crossOver(editor: Editor, notebook: string, by: -1 | 1): boolean {
  const spot = spotIn(editor, notebook);
  const next = spot?.cells[spot.index + by];
  const edge: Edge = by > 0 ? "start" : "end";
  if (next && cellTypeOf(next) === "markdown") spot.focus.choose(next.id);
  else if (next) spot.focus.typeIn(next.id, edge);
  return next !== undefined;
}

/** Whether the key was a command's. */
export function obey(editor: Editor, notebook: string, event: KeyboardEvent, isTyping: boolean) {
  const { ctrlKey, metaKey, altKey, shiftKey, key, repeat, isComposing, timeStamp } = event;
  const held = [(ctrlKey || metaKey) && "mod", altKey && "alt", shiftKey && "shift"];
  const name = [...held.filter(Boolean), key.toLowerCase()].join("+");
  const isSecond = !isTyping && !repeat && timeStamp - lastKey.at < TWICE_MS;
  const pair = isSecond ? `${lastKey.name} ${name}` : "";
  const command = Object.values<CellCommand>(COMMANDS).find(
    ({ keys, worksWhileTyping }) =>
      (worksWhileTyping || !isTyping) && (keys.includes(name) || keys.includes(pair)),
  );
  lastKey = { name: command || isTyping ? "" : name, at: timeStamp };
  if (!command || isComposing) return false;
  perform(editor, notebook, command);
  return true;
}
