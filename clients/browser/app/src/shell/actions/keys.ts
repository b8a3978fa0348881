import { useLayoutEffect } from "react";
import type { Editor } from "../editor/editor.ts";
import { addFiles } from "../files/uploadQueue.ts";
import type { Action } from "../registry/actions.ts";
import { isAllowed } from "../registry/actions.ts";
import { ACTIONS, allActions } from "./actions.ts";
import { copy, paste } from "./clipboard.ts";
import { nudge, removeSelection } from "./edits.ts";

const IS_APPLE = /Mac|iPhone|iPad/.test(navigator.userAgent);
const NAMES: Record<string, string> = {
  arrowup: "↑",
  arrowdown: "↓",
  ...(IS_APPLE ? { mod: "⌘", shift: "⇧", alt: "⌥", delete: "⌫" } : { mod: "Ctrl" }),
};
const ARROWS = new Map([
  ["ArrowLeft", { x: -1, y: 0 }],
  ["ArrowRight", { x: 1, y: 0 }],
  ["ArrowUp", { x: 0, y: -1 }],
  ["ArrowDown", { x: 0, y: 1 }],
]);
const MAX_TYPED_AHEAD = 1000;
const TYPING_PAUSE_MS = 1500;
const REPEATING = [ACTIONS.undo, ACTIONS.redo, ACTIONS.zoomIn, ACTIONS.zoomOut];

export function formatKeys(keys: string): string {
  const parts = keys
    .split(/\+(?!$)/)
    .map((key) => NAMES[key] ?? key.replace(/^.| .$/g, (start) => start.toUpperCase()));
  return parts.join(IS_APPLE ? "" : " ");
}

export function hintOf({ keys: [first] }: Action): string | undefined {
  return first && formatKeys(first);
}

/** What the keys may mean: the sign that they type, or else the letter or digit at their place. */
function readingsOf(event: KeyboardEvent): string[] {
  const mod = event.metaKey || event.ctrlKey ? "mod+" : "";
  const shift = event.shiftKey ? "shift+" : "";
  const key = event.key.toLowerCase();
  const typed = /^[a-z0-9]/.test(key) ? mod + shift + key : mod + key;
  const placed = /^[a-z]/.test(key) ? undefined : /^(?:Key|Digit)(.)$/.exec(event.code)?.[1];
  return placed ? [typed, mod + shift + placed.toLowerCase()] : [typed];
}

function actionOf(event: KeyboardEvent): Action | undefined {
  return readingsOf(event).flatMap((keys) =>
    allActions().filter((each) => each.keys.includes(keys)),
  )[0];
}

function isWithin({ target }: Event, selector: string): boolean {
  return target instanceof Element && target.closest(selector) !== null;
}

function isForAControl(event: Event): boolean {
  return isWithin(event, "input, textarea, select, dialog, [role=menu], [contenteditable]");
}

/** Wherever the focus is, the canvas behind a dialog or a menu takes no keys. */
function isCovered(): boolean {
  const open = "dialog[open], [role=menu]:is(:popover-open, :not([popover]))";
  return document.querySelector(open) !== null;
}

/** A grid has its own keys and clipboard, and leaves only undo and redo to the canvas. */
function isForAGrid(event: Event): boolean {
  const action = event instanceof KeyboardEvent ? actionOf(event) : undefined;
  return isWithin(event, "[role=grid]") && action !== ACTIONS.undo && action !== ACTIONS.redo;
}

/** Whether the key was meant for an edit whose text box has yet to take the focus. */
function typesAhead(editor: Editor, { key, metaKey, ctrlKey }: KeyboardEvent): boolean {
  if (!editor.state.editing || metaKey || ctrlKey) return false;
  const typed = [...editor.typedAhead];
  if (key === "Escape" && (editor.hasLeftAhead || !typed.length)) editor.set({ editing: null });
  else if (key === "Escape" || editor.hasLeftAhead) editor.hasLeftAhead = true;
  else if (key === "Backspace") typed.pop();
  else if (key === "Enter" || [...key].length === 1) typed.push(key === "Enter" ? "\n" : key);
  editor.typedAhead = typed.slice(0, MAX_TYPED_AHEAD).join("");
  return true;
}

/** Whether the key was Undo or Redo in a box that has lost the browser's own undo. */
function undoesFromBox(editor: Editor, event: KeyboardEvent): boolean {
  const box = event.target as HTMLElement;
  const action = box.dataset?.undo === "canvas" ? actionOf(event) : undefined;
  if (action !== ACTIONS.undo && action !== ACTIONS.redo) return false;
  event.preventDefault();
  action.run(editor);
  // That has left the box. One on the canvas has closed, and the next keys are not shortcuts.
  if (box.closest(".surface")) editor.interruptedAt = performance.now();
  else box.focus();
  return true;
}

function onKey(editor: Editor, event: KeyboardEvent): void {
  const isOnButton =
    event.key === "Enter" && (event.target as Element).closest("button, a, summary");
  const isOnSlider = (event.target as Element).matches("[type=range]");
  if (isCovered() || isForAGrid(event) || undoesFromBox(editor, event)) return;
  if (isForAControl(event) && !(isOnSlider && event.key === "Escape")) return;
  if (typesAhead(editor, event)) event.preventDefault();
  if (isOnButton || event.altKey || event.defaultPrevented) return;
  if (
    performance.now() - editor.interruptedAt < TYPING_PAUSE_MS &&
    !event.metaKey &&
    !event.ctrlKey
  ) {
    editor.interruptedAt = performance.now();
    return;
  }
  const arrow = ARROWS.get(event.key);
  const action = actionOf(event);
  const { selection, mayEdit } = editor.state;
  if (event.key === "Escape") {
    if (selection.nodes.size + selection.edges.size) editor.select();
    else if (editor.state.pastVersion !== null) editor.show(null);
    else editor.set({ panel: null });
  } else if (arrow) {
    const step = event.shiftKey ? 32 : 4;
    if (selection.nodes.size) nudge(editor, { x: arrow.x * step, y: arrow.y * step });
    else editor.camera.panBy({ x: arrow.x * step * 10, y: arrow.y * step * 10 });
  } else if (!action || action.isNative || !isAllowed(action, mayEdit)) {
    return;
  } else if (!event.repeat || REPEATING.includes(action)) {
    action.run(editor);
  }
  event.preventDefault();
}

function onCopy(editor: Editor, event: ClipboardEvent): void {
  if (isCovered() || isForAGrid(event)) return;
  const isOfText = isForAControl(event) || getSelection()?.toString();
  const text = isOfText ? null : copy(editor);
  if (text === null) return;
  event.preventDefault();
  event.clipboardData?.setData("text/plain", text);
  if (event.type === "cut") removeSelection(editor);
}

function onPaste(editor: Editor, event: ClipboardEvent): void {
  if (isCovered() || isForAGrid(event) || isForAControl(event)) return;
  if (!editor.state.mayEdit || !event.clipboardData) return;
  const { files, types } = event.clipboardData;
  const text = event.clipboardData.getData("text/plain");
  // A spreadsheet adds a picture to its cells, and a file browser adds the names to its files.
  const isOfText = !files.length || (text !== "" && types.includes("text/html"));
  if (isOfText) paste(editor, text, editor.camera.focus, event.clipboardData.getData("text/html"));
  else addFiles(editor, [...files], editor.camera.focus);
}

export function useKeys(editor: Editor): void {
  // A plain effect may run well after the canvas shows, and a key pressed until then would be lost.
  useLayoutEffect(() => {
    const stop = new AbortController();
    const options = { signal: stop.signal };
    addEventListener("keydown", (event) => onKey(editor, event), options);
    document.addEventListener("copy", (event) => onCopy(editor, event), options);
    document.addEventListener("cut", (event) => onCopy(editor, event), options);
    document.addEventListener("paste", (event) => onPaste(editor, event), options);
    return () => stop.abort();
  }, [editor]);
}
