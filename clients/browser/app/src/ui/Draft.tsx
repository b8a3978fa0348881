import {
  type ChangeEvent,
  type KeyboardEvent,
  useCallback,
  useEffect,
  useRef,
  useState,
} from "react";

export interface DraftProps {
  value: string;
  onCommit(text: string): void;
  label?: string;
  placeholder?: string;
  className?: string;
  /** Enter makes a new line, and Ctrl+Enter finishes. */
  isMultiline?: boolean;
  /** For a value that makes no sense half typed. */
  waitsForBlur?: boolean;
}

const PAUSE_MS = 600;

/**
 * The props of a text control that others may be changing too. It follows `value` until its user
 * types, and commits in a pause and whenever it might otherwise be lost.
 */
export function useDraft({
  value,
  onCommit,
  label,
  isMultiline,
  waitsForBlur,
  ...rest
}: DraftProps) {
  const [draft, setDraft] = useState<string | null>(null);
  const latest = useRef({ unsaved: null as string | null, onCommit, timer: 0 }).current;
  latest.onCommit = onCommit;

  const commit = useCallback(() => {
    const { unsaved } = latest;
    clearTimeout(latest.timer);
    latest.unsaved = null;
    if (unsaved !== null) latest.onCommit(unsaved.toWellFormed());
  }, [latest]);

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
    "aria-label": label,
    value: draft ?? value,
    onChange({ target }: ChangeEvent<HTMLInputElement | HTMLTextAreaElement>) {
      setDraft(target.value);
      latest.unsaved = target.value;
      clearTimeout(latest.timer);
      if (!waitsForBlur) latest.timer = window.setTimeout(commit, PAUSE_MS);
    },
    onBlur() {
      commit();
      setDraft(null);
    },
    onKeyDown(event: KeyboardEvent<HTMLElement>) {
      const isSubmit = event.key === "Enter" && (!isMultiline || event.metaKey || event.ctrlKey);
      if ((isSubmit || event.key === "Escape") && !event.nativeEvent.isComposing) {
        event.preventDefault();
        event.currentTarget.blur();
      }
    },
  };
  return { props, commit };
}

export function Draft(given: DraftProps) {
  const { props } = useDraft(given);
  return given.isMultiline ? <textarea {...props} /> : <input {...props} />;
}
