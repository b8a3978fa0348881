// What can be done at a cell, by key or by button. The keys are Jupyter's.

import type { CanvasNode, CellType, JsonObject } from "@canvas-hub/client";
import type { Editor } from "../../plugin-api/index.ts";
import { cellsOf, cellTypeOf } from "./cells.ts";
import { addCell, blank, moveCell, removeCell, retype } from "./edits.ts";
import type { CaretEnd, CellFocus } from "./focus.ts";
import { focusOf } from "./focus.ts";
import { interrupt, restart, runCell } from "./running.ts";
import { saveNotebook } from "./SaveDialog.tsx";

/** In a notebook without cells, `cell` is undefined and `index` is -1. */
interface CellContext {
  editor: Editor;
  focus: CellFocus;
  notebook: CanvasNode;
  cells: CanvasNode[];
  cell?: CanvasNode;
  index: number;
}

export interface CellAction {
  title: string;
  /** "d d" is one key pressed twice. */
  keys: string[];
  edits?: boolean;
  worksWhileTyping?: boolean;
  run(context: CellContext): unknown;
}

const TWICE_MS = 1000;

const copies = new WeakMap<Editor, JsonObject>();
let lastKey = { name: "", at: 0 };

function execute({ editor, cell }: CellContext): void {
  if (cell && cellTypeOf(cell) === "code") runCell(editor, cell.id);
}

function insert(
  { editor, notebook, index }: CellContext,
  offset: 0 | 1,
  data = blank("code"),
): string {
  return addCell(editor, notebook.id, data, Math.max(index + offset, 0));
}

function step({ focus, cells, index }: CellContext, by: number): void {
  focus.choose(cells[index + by]?.id ?? "");
}

function copy({ editor, cell }: CellContext): void {
  if (!cell) return;
  const { cell_id: _id, execution: _execution, ...data } = cell.data;
  copies.set(editor, data);
}

function remove({ editor, focus, cells, cell, index }: CellContext): void {
  const next = cells[index + 1] ?? cells[index - 1];
  if (next) focus.choose(next.id);
  if (cell) removeCell(editor, cell);
}

const edit = (title: string, keys: string[], run: CellAction["run"]): CellAction => ({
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

export const CELL_ACTIONS = {
  runAndAdvance: {
    title: "Run and go on",
    keys: ["shift+enter"],
    worksWhileTyping: true,
    run(context) {
      const { editor, focus, cells, index } = context;
      execute(context);
      if (index < cells.length - 1) step(context, 1);
      else if (editor.state.mayEdit) focus.typeIn(insert(context, 1));
    },
  },
  run: {
    title: "Run in place",
    keys: ["mod+enter"],
    worksWhileTyping: true,
    run(context) {
      execute(context);
      step(context, 0);
    },
  },
  runAndInsert: {
    ...edit("Run and add a cell", ["alt+enter"], (context) => {
      execute(context);
      context.focus.typeIn(insert(context, 1));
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
  previous: { title: "Previous cell", keys: ["arrowup", "k"], run: (context) => step(context, -1) },
  next: { title: "Next cell", keys: ["arrowdown", "j"], run: (context) => step(context, 1) },
  first: { title: "First cell", keys: ["home"], run: (context) => step(context, -context.index) },
  last: {
    title: "Last cell",
    keys: ["end"],
    run: ({ focus, cells }) => focus.choose(cells.at(-1)?.id ?? ""),
  },
  addAbove: edit("Add a cell above", ["a"], (context) => context.focus.choose(insert(context, 0))),
  addBelow: edit("Add a cell below", ["b"], (context) => context.focus.choose(insert(context, 1))),
  moveUp: move("Move the cell up", "mod+shift+arrowup", -1),
  moveDown: move("Move the cell down", "mod+shift+arrowdown", 1),
  remove: edit("Delete the cell", ["d d"], remove),
  copy: { title: "Copy the cell", keys: ["c", "mod+c"], run: copy },
  cut: edit("Cut the cell", ["x", "mod+x"], (context) => {
    copy(context);
    remove(context);
  }),
  paste: edit("Paste below", ["v", "mod+v"], (context) => {
    const data = copies.get(context.editor);
    if (data) context.focus.choose(insert(context, 1, data));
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
} satisfies Record<string, CellAction>;

/** At the cell that this person was last at, or else at the first. */
export function cellContextOf(editor: Editor, id: string): CellContext | undefined {
  const [notebook, focus] = [editor.canvas.nodes.get(id), focusOf(editor)];
  const cells = cellsOf(editor.canvas, id);
  const found = cells.findIndex((each) => each.id === focus.state.cell);
  const index = Math.min(Math.max(found, 0), cells.length - 1);
  return notebook && { editor, focus, notebook, cells, cell: cells[index], index };
}

export function perform(editor: Editor, notebook: string, command: CellAction): void {
  const context = cellContextOf(editor, notebook);
  if (context && (editor.state.mayEdit || !command.edits)) command.run(context);
}

/** The caret leaves a cell by its top or its bottom. */
export function moveToAdjacentCell(editor: Editor, notebook: string, by: -1 | 1): boolean {
  const context = cellContextOf(editor, notebook);
  const next = context?.cells[context.index + by];
  const edge: CaretEnd = by > 0 ? "start" : "end";
  if (next && cellTypeOf(next) === "markdown") context.focus.choose(next.id);
  else if (next) context.focus.typeIn(next.id, edge);
  return next !== undefined;
}

/** Whether the key was a command's. */
export function handleKey(
  editor: Editor,
  notebook: string,
  event: KeyboardEvent,
  isTyping: boolean,
) {
  const { ctrlKey, metaKey, altKey, shiftKey, key, repeat, isComposing, timeStamp } = event;
  const held = [(ctrlKey || metaKey) && "mod", altKey && "alt", shiftKey && "shift"];
  const name = [...held.filter(Boolean), key.toLowerCase()].join("+");
  const isSecond = !isTyping && !repeat && timeStamp - lastKey.at < TWICE_MS;
  const pair = isSecond ? `${lastKey.name} ${name}` : "";
  const command = Object.values<CellAction>(CELL_ACTIONS).find(
    ({ keys, worksWhileTyping }) =>
      (worksWhileTyping || !isTyping) && (keys.includes(name) || keys.includes(pair)),
  );
  lastKey = { name: command || isTyping ? "" : name, at: timeStamp };
  if (!command || isComposing) return false;
  perform(editor, notebook, command);
  return true;
}
