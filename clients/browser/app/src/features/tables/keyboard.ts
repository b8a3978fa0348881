// A grid's keys and clipboard.

import type { KeyboardEvent } from "react";
import { flushSync } from "react-dom";
import { isAllowed } from "../../plugin-api/index.ts";
import { actionsFor, clear, copy, insertRow, paste } from "./actions.ts";
import type { GridController } from "./controller.ts";
import { valuesIn } from "./edits.ts";
import { cellAt, cellPositionOf, destinationOf, firstRowOf, neighbourOf } from "./selection.ts";

const NAMES = new Map([
  ["ArrowUp", "↑"],
  ["ArrowDown", "↓"],
  ["ArrowLeft", "←"],
  ["ArrowRight", "→"],
  ["Backspace", "delete"],
]);

export function onKeyDown(grid: GridController, event: KeyboardEvent): void {
  if (event.nativeEvent.isComposing) return;
  const isHandled = grid.state.editing ? whileTyping(grid, event) : whileSelecting(grid, event);
  if (!isHandled) return;
  event.preventDefault();
  event.stopPropagation();
}

/** The browser may aim these at the page's body while the grid has the focus. */
export function listenToClipboard(grid: GridController): () => void {
  const listener = (event: ClipboardEvent) => {
    const { type, clipboardData } = event;
    if (document.activeElement !== grid.element || !clipboardData) return;
    event.preventDefault();
    event.stopPropagation();
    if (type === "paste") paste(grid, clipboardData.getData("text/plain"));
    else clipboardData.setData("text/plain", copy(grid));
    if (type === "cut") clear(grid);
  };
  const stop = new AbortController();
  for (const type of ["copy", "cut", "paste"] as const)
    addEventListener(type, listener, { capture: true, signal: stop.signal });
  return () => stop.abort();
}

function keysOf({ key, ctrlKey, metaKey, altKey, shiftKey }: KeyboardEvent): string {
  const held = [(ctrlKey || metaKey) && "mod", altKey && "alt", shiftKey && "shift"];
  return [...held.filter(Boolean), NAMES.get(key) ?? key.toLowerCase()].join("+");
}

function whileTyping(grid: GridController, event: KeyboardEvent): boolean {
  const { key, shiftKey, altKey } = event;
  const { place, state } = grid;
  const leaves = state.editing?.opening === "typed" && /^[↑↓←→]$/.test(keysOf(event));
  if (key === "Escape") {
    grid.close("cancel");
    if (place) grid.moveTo(place);
  } else if (key === "Enter" && altKey) {
    // The one way to insert text as typing does, with its events and its undo.
    document.execCommand("insertText", false, "\n");
  } else if (key === "Tab") {
    grid.close();
    tab(grid, shiftKey ? -1 : 1);
  } else if (key === "Enter" || leaves) {
    grid.close();
    const way = leaves ? key : shiftKey ? "ArrowUp" : "ArrowDown";
    if (place) grid.moveTo(destinationOf(grid.table, place, way, false) ?? place);
  } else {
    return false;
  }
  return true;
}

function whileSelecting(grid: GridController, event: KeyboardEvent): boolean {
  const { editor, table, place } = grid;
  const { key, shiftKey, altKey } = event;
  const isMod = event.ctrlKey || event.metaKey;
  const keys = keysOf(event);
  const end = grid.state.selection && cellPositionOf(table, grid.state.selection.end);
  if (!place || !end) return false;
  const destination = altKey ? undefined : destinationOf(table, shiftKey ? end : place, key, isMod);
  const [lastRow, lastColumn] = [table.rowIds.length - 1, table.columns.length - 1];

  if (destination) {
    grid[shiftKey ? "extendTo" : "moveTo"](destination);
  } else if (key === "Tab") {
    return tab(grid, shiftKey ? -1 : 1);
  } else if (key === "Escape") {
    grid.leave();
  } else if (keys === "enter") {
    grid.open("caret");
  } else if (keys === "mod+a") {
    const first = cellAt(table, { row: firstRowOf(table), column: 0 });
    grid.select(first, cellAt(table, { row: lastRow, column: lastColumn }), null);
  } else if (key === "Dead" || key === "Process") {
    // The text box has to have the focus before the browser starts to compose.
    flushSync(() => grid.open("selected"));
    return false;
  } else if ([...key].length === 1 && (!isMod || event.getModifierState("AltGraph"))) {
    grid.open("typed", key);
  } else {
    const action = actionsFor(grid)
      .flat()
      .find((each) => each.keys.includes(keys) && !each.isNative);
    if (action && isAllowed(action, editor.state.mayEdit)) action.run(editor);
    // Alt and an arrow at the table's side must not leave the page.
    return Boolean(action) || /^alt\+[←→]$/.test(keys);
  }
  return true;
}

/** Past the last cell it adds a row, unless that row is empty. False if it leads out of the grid. */
function tab(grid: GridController, step: number): boolean {
  const { table, place } = grid;
  if (!place) return false;
  const next = neighbourOf(table, place, step);
  const row = { top: place.row, bottom: place.row, left: 0, right: place.column };
  const isFilled = valuesIn(table, row)[0]?.some((value) => value !== "");
  if (next) grid.moveTo(next);
  else if (step > 0 && isFilled && grid.editor.state.mayEdit) insertRow(grid, place.row + 1);
  else return false;
  return true;
}

type TextUpdate = Event & { text: string };

/** Takes text that comes with no key, as from an emoji picker. Only Chromium has `EditContext`. */
export function listenToTextInput(grid: GridController): () => void {
  const { EditContext } = globalThis as { EditContext?: new () => EventTarget };
  const { element } = grid;
  if (!EditContext || !element) return () => {};
  const editContext = new EditContext();
  editContext.addEventListener("textupdate", (event) => {
    const { text } = event as TextUpdate;
    if (text && !grid.state.editing) grid.open("typed", text);
  });
  // A finger's taps on something editable would go to the browser's text selection.
  const attach = (isWanted: boolean) =>
    Object.assign(element, { editContext: isWanted ? editContext : null });
  const follow = ({ pointerType }: PointerEvent) => attach(pointerType === "mouse");
  attach(matchMedia("(pointer: fine)").matches);
  element.addEventListener("pointerdown", follow);
  return () => {
    element.removeEventListener("pointerdown", follow);
    attach(false);
  };
}
