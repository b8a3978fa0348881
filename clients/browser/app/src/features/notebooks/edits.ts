// Making notebooks and cells. These are the canvas's own commands, so they show at once, wait out
// an outage, and can be undone.

import {
  type CanvasNode,
  type CellType,
  type JsonObject,
  newId,
  type SingleCommand,
} from "@canvas-hub/client";
import { generateKeyBetween, generateNKeysBetween } from "fractional-indexing";
import type { Editor, Point } from "../../plugin-api/index.ts";
import { freeRectBelow, toast } from "../../plugin-api/index.ts";
import { CELL, cellsOf, cellTypeOf, NOTEBOOK, NOTEBOOK_SIZE, positionOf } from "./cells.ts";
import { focusOf } from "./focus.ts";

const MAX_CELLS = 5000;
const MAX_POSITION_LENGTH = 64;
const GAP = 32;
const PYTHON = { name: "python3", display_name: "Python 3", language: "python" };
const NOT_RUN = { execution_count: null, execution: null };

const update = (id: string, data: JsonObject): SingleCommand => ({
  name: "update_node",
  payload: { id, data },
});

function addition(id: string, parent: string, data: JsonObject): SingleCommand {
  return { name: "add_node", payload: { id, node_type: CELL, parent, x: 0, y: 0, data } };
}

export function blank(cell_type: CellType): JsonObject {
  return { cell_type, source: "", ...(cell_type === "code" && { outputs: [] }) };
}

/** The corner of a free place for a notebook, near a point. */
export function placeNear({ scene, canvas }: Editor, center: Point): Point {
  const { width, height } = NOTEBOOK_SIZE;
  const wanted = { x: center.x - width / 2, y: center.y - height / 2, width, height };
  const { x, y } = freeRectBelow(scene.boxesOf(canvas.childrenOf(null)), wanted, GAP);
  return { x, y };
}

export function addNotebook(editor: Editor, center: Point): void {
  const [id, cell] = [newId(), newId()];
  const data = { format: 1, nbformat_minor: 5, metadata: { kernelspec: PYTHON } };
  const place = { ...placeNear(editor, center), ...NOTEBOOK_SIZE };
  editor.run([
    { name: "add_node", payload: { id, node_type: NOTEBOOK, label: "Untitled", ...place, data } },
    addition(cell, id, { ...blank("code"), position: generateKeyBetween(null, null) }),
  ]);
  editor.camera.fit([id]);
  focusOf(editor).typeIn(cell);
}

function keyBetween(before?: CanvasNode, after?: CanvasNode): string | null {
  const [low, high] = [before ? positionOf(before) : null, after ? positionOf(after) : null];
  if ((before && !low) || (after && !high) || (low && low === high)) return null;
  try {
    const key = generateKeyBetween(low, high);
    return key.length <= MAX_POSITION_LENGTH ? key : null;
  } catch {
    return null; // A bot wrote a position that is no fractional index.
  }
}

/** A position at an index among `others`. Where there is no room, they all get new ones. */
function roomAt(others: CanvasNode[], index: number): [string, SingleCommand[]] {
  const key = keyBetween(others[index - 1], others[index]);
  if (key) return [key, []];
  const keys = generateNKeysBetween(null, null, others.length + 1);
  const [own = ""] = keys.splice(index, 1);
  return [own, others.map(({ id }, at) => update(id, { position: keys[at] }))];
}

/** Gives its id. Without an index it comes last. */
export function addCell(
  editor: Editor,
  notebook: string,
  data: JsonObject,
  index?: number,
): string {
  const [id, others] = [newId(), cellsOf(editor.canvas, notebook)];
  if (others.length >= MAX_CELLS) {
    toast(`A notebook holds up to ${MAX_CELLS.toLocaleString()} cells`, { isError: true });
    return id;
  }
  const [position, shifts] = roomAt(others, index ?? others.length);
  editor.run([...shifts, addition(id, notebook, { ...data, position })]);
  return id;
}

export function moveCell(editor: Editor, { id, parent }: CanvasNode, index: number): void {
  const others = cellsOf(editor.canvas, parent ?? "").filter((each) => each.id !== id);
  if (index < 0 || index > others.length) return;
  const [position, shifts] = roomAt(others, index);
  editor.run([...shifts, update(id, { position })]);
}

export function removeCell(editor: Editor, { id }: CanvasNode): void {
  editor.run([{ name: "remove_node", payload: { id } }]);
}

export function retype(editor: Editor, cell: CanvasNode, cell_type: CellType): void {
  if (cellTypeOf(cell) === cell_type) return;
  // In a file, code has no attachments, and nothing else has outputs.
  const rest = cell_type === "code" ? { outputs: [], attachments: null } : { outputs: null };
  editor.run([update(cell.id, { cell_type, ...NOT_RUN, ...rest })]);
}

export function clearOutputs(editor: Editor, cells: CanvasNode[]): void {
  const code = cells.filter((each) => cellTypeOf(each) === "code");
  editor.run(code.map(({ id }) => update(id, { outputs: [], ...NOT_RUN })));
}
