import { type ChangeEvent, type KeyboardEvent, useCallback, useEffect, useRef } from "react";
import { mergeApart } from "../text/changes.ts";
import { useDraftText } from "./useDraftText.ts";

export interface DraftProps {
  value: string;
  /** `base` is the text that this is an edit of. */
  onCommit(text: string, base: string): void;
  label?: string;
  placeholder?: string;
  className?: string;
  /** For a value that makes no sense half typed. Escape drops it. */
  waitsForBlur?: boolean;
  /** For words: what others write shows in it even while its user types. */
  merges?: boolean;
}

const PAUSE_MS = 600;

/**
 * The props of a text control that others may be changing too. It commits in a pause, and whenever
 * what was typed might otherwise be lost.
 */
export function useDraft({ value, onCommit, label, waitsForBlur, merges, ...rest }: DraftProps) {
  const { draft, reset, props: own } = useDraftText(value, merges ? mergeApart : undefined);
  // The `onCommit` of the last key: a later one may be about something else.
  const latest = useRef({ onCommit, timer: 0 }).current;

  const commit = useCallback(() => {
    const { text, base, isDirty } = draft;
    clearTimeout(latest.timer);
    if (!isDirty || text === null) return;
    const typed = text.toWellFormed();
    [draft.isDirty, draft.base] = [false, typed];
    if (!merges || typed !== base) latest.onCommit(typed, base);
  }, [draft, latest, merges]);

  useEffect(() => {
    addEventListener("beforeunload", commit);
    document.addEventListener("visibilitychange", commit);
    return () => {
      removeEventListener("beforeunload", commit);
      document.removeEventListener("visibilitychange", commit);
      commit();
    };
  }, [commit]);

  const props = {
    ...rest,
    ...own,
    "aria-label": label,
    onChange(event: ChangeEvent<HTMLInputElement | HTMLTextAreaElement>) {
      own.onChange(event);
      latest.onCommit = onCommit;
      clearTimeout(latest.timer);
      if (!waitsForBlur) latest.timer = window.setTimeout(commit, PAUSE_MS);
    },
    onBlur() {
      commit();
      reset();
    },
    onKeyDown(event: KeyboardEvent<HTMLElement>) {
      const isSubmit = event.key === "Enter";
      if ((isSubmit || event.key === "Escape") && !event.nativeEvent.isComposing) {
        event.preventDefault();
        if (waitsForBlur && !isSubmit) reset();
        event.currentTarget.blur();
      }
    },
  };
  return { props, commit };
}

export function Draft(given: DraftProps) {
  const { props } = useDraft(given);
  return <input {...props} />;
}
