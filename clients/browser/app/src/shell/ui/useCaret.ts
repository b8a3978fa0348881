import { type RefObject, useLayoutEffect } from "react";
import { changesBetween, movedIndex } from "../text/changes.ts";

export type TextBox = HTMLInputElement | HTMLTextAreaElement;

/** A browser moves the caret to the end when a box is given another text. This puts it back. */
export function useCaret(ref: RefObject<TextBox | null>, text: string): void {
  const box = ref.current;
  // Read while rendering, as by the time of any effect the box has its new text.
  const old = box &&
    box === document.activeElement &&
    box.value !== text && {
      text: box.value,
      start: box.selectionStart ?? 0,
      end: box.selectionEnd ?? 0,
      direction: box.selectionDirection ?? undefined,
    };
  useLayoutEffect(() => {
    if (!old || box.value === old.text) return;
    const changes = changesBetween(old.text, box.value);
    box.setSelectionRange(
      movedIndex(changes, old.start),
      movedIndex(changes, old.end),
      old.direction,
    );
  });
}
