// Keeps an <input> or a <textarea> equal to a shared text, and its caret in place.

import type { SharedText, TextChange } from "@canvas-hub/client/core";

export type TextField = HTMLInputElement | HTMLTextAreaElement;

/** Returns what ends the binding, and closes the text. */
export function bindText(field: TextField, text: SharedText): () => void {
  // A textarea shows "\r\n" as "\n" and an input shows no line break, so their indexes differ.
  const hidden = field.tagName === "TEXTAREA" ? /\r(?=\n)/g : /[\r\n]/g;
  let [base, shown] = ["", ""];
  // Others' changes wait while a character is composed, as setting the value would cancel it.
  let waiting: (readonly TextChange[])[] = [];
  let isComposing = false;
  let afterReset: ReturnType<typeof setTimeout> | undefined;

  function toText(index: number, isStart = false): number {
    let inBase = index;
    for (const match of base.matchAll(hidden)) if (match.index < inBase) inBase++;
    return waiting.reduce((at, changes) => moved(at, changes, isStart), inBase);
  }

  function show(start: number, end: number): void {
    [base, waiting] = [text.value, []];
    const toField = (index: number) => base.slice(0, index).replace(hidden, "").length;
    if (field.value !== base) {
      const { selectionDirection, scrollTop } = field;
      field.value = base;
      // Safari would move the focus here, and an email field has no selection to set.
      if (field.matches(":focus") && field.selectionStart !== null)
        field.setSelectionRange(toField(start), toField(end), selectionDirection ?? undefined);
      field.scrollTop = scrollTop;
    }
    shown = field.value;
  }

  function sync(): void {
    if (isComposing || afterReset) return;
    const [start, end] = [field.selectionStart ?? 0, field.selectionEnd ?? 0];
    if (field.value === shown) {
      show(toText(start), toText(end));
      return;
    }
    const typed = changeOf(shown, field.value, end);
    const to = toText(typed.to);
    const from = Math.min(toText(typed.from, true), to);
    const insert = typed.insert.toWellFormed();
    try {
      text.edit([{ from, to, insert }]);
    } finally {
      show(from + insert.length, from + insert.length); // What the text refuses is not shown.
    }
  }

  function compose({ type }: Event): void {
    isComposing = type === "compositionstart";
    sync();
  }

  /** A form's reset is not typing. React does one after each form action. */
  function keepThroughReset({ target }: Event): void {
    if (target !== field.form || afterReset) return;
    const { value } = field;
    field.defaultValue = value;
    afterReset = setTimeout(() => {
      afterReset = undefined;
      field.value = value; // Until it is set, it follows the default, which React puts back.
      sync();
    });
  }

  text.onChange((changes) => {
    waiting.push(changes);
    sync();
  });
  show(text.value.length, text.value.length);
  const listeners = { input: sync, compositionstart: compose, compositionend: compose };
  for (const [type, listener] of Object.entries(listeners)) field.addEventListener(type, listener);
  field.ownerDocument.addEventListener("reset", keepThroughReset, true);
  return () => {
    clearTimeout(afterReset);
    field.ownerDocument.removeEventListener("reset", keepThroughReset, true);
    for (const [type, listener] of Object.entries(listeners))
      field.removeEventListener(type, listener);
    try {
      if (isComposing) compose(new Event("compositionend"));
    } catch (error) {
      // Thrown from an effect's cleanup, it would unmount the whole app.
      console.warn("A character that was being composed cannot be saved", error);
    }
    text.close();
  };
}

/** What was typed ends at the caret, which tells which of two equal letters is the new one. */
function changeOf(old: string, fresh: string, caret: number): TextChange {
  const shortest = Math.min(old.length, fresh.length);
  let [head, tail] = [0, 0];
  const longestTail = Math.min(shortest, fresh.length - caret);
  while (tail < longestTail && old.at(-1 - tail) === fresh.at(-1 - tail)) tail++;
  while (head < shortest - tail && old[head] === fresh[head]) head++;
  // Two emoji may share half of their surrogate pair.
  if (/[\ud800-\udbff]/.test(old[head - 1] ?? "")) head--;
  if (tail && /[\udc00-\udfff]/.test(old.at(-tail) ?? "")) tail--;
  return { from: head, to: old.length - tail, insert: fresh.slice(head, fresh.length - tail) };
}

/** Where an index is after the changes. Only the start of a range passes what is inserted at it. */
function moved(index: number, changes: readonly TextChange[], isStart: boolean): number {
  let shift = 0;
  for (const { from, to, insert } of changes) {
    if (index < from || (index === from && !isStart)) break;
    shift += insert.length - (Math.min(to, index) - from);
  }
  return index + shift;
}
