import { useReducer, useRef } from "react";
import type { TextBox } from "./useCaret.ts";
import { useCaret } from "./useCaret.ts";

/** What was typed since `base`, laid over someone else's text. Undefined leaves that for later. */
export type Merge = (base: string, mine: string, theirs: string) => string | undefined;

/**
 * The text of a box whose `value` others may be changing. It follows that until its user types, and
 * then only by `merge`. The caret keeps its place either way.
 */
export function useDraftText(value: string, merge?: Merge) {
  const [, render] = useReducer((count: number) => count + 1, 0);
  const box = useRef<TextBox | null>(null);
  const draft = useRef({
    /** Null while the box shows `value`. */
    text: null as string | null,
    /** What `text` is an edit of. */
    base: value,
    isDirty: false,
    // Another text would break off the input method's work.
    isComposing: false,
    seen: value,
  }).current;
  if (value !== draft.seen && !draft.isComposing) {
    draft.seen = value;
    if (!draft.isDirty) draft.text = null;
    const merged = draft.text === null ? undefined : merge?.(draft.base, draft.text, value);
    if (merged !== undefined) [draft.text, draft.base] = [merged, value];
  }
  if (draft.text === null) draft.base = value;
  const text = draft.text ?? value;
  // Giving a box another text clears the browser's undo, so the canvas's takes over its keys.
  if (merge && box.current === document.activeElement && box.current && box.current.value !== text)
    box.current.dataset.undo = "canvas";
  useCaret(box, text);

  const change = (fields: Partial<typeof draft>) => {
    Object.assign(draft, fields);
    render();
  };
  return {
    draft,
    /** Back to `value`. */
    reset: () => change({ text: null, isDirty: false, isComposing: false }),
    props: {
      value: text,
      onFocus({ currentTarget }: { currentTarget: TextBox }) {
        box.current = currentTarget;
      },
      onChange: ({ target }: { target: TextBox }) => change({ text: target.value, isDirty: true }),
      onCompositionStart: () => change({ isComposing: true, text }),
      onCompositionEnd: () => change({ isComposing: false }),
    },
  };
}
