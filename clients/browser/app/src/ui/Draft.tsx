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
  /** For a value that makes no sense half typed. Escape drops it. */
  waitsForBlur?: boolean;
}

const PAUSE_MS = 600;

/**
 * The props of a text control that others may be changing too. It follows `value` until its user
 * types, and commits in a pause and whenever it might otherwise be lost.
 */
export function useDraft({ value, onCommit, label, waitsForBlur, ...rest }: DraftProps) {
  const [draft, setDraft] = useState<string | null>(null);
  const latest = useRef({ save: null as (() => void) | null, timer: 0 }).current;
  // Once all that was typed is saved, someone else's change shows.
  const [seen, setSeen] = useState(value);
  if (value !== seen) {
    setSeen(value);
    if (!latest.save) setDraft(null);
  }

  const commit = useCallback(() => {
    const { save } = latest;
    clearTimeout(latest.timer);
    latest.save = null;
    save?.();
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
      const typed = target.value;
      setDraft(typed);
      latest.save = () => onCommit(typed.toWellFormed());
      clearTimeout(latest.timer);
      if (!waitsForBlur) latest.timer = window.setTimeout(commit, PAUSE_MS);
    },
    onBlur() {
      commit();
      setDraft(null);
    },
    onKeyDown(event: KeyboardEvent<HTMLElement>) {
      const isSubmit = event.key === "Enter";
      if ((isSubmit || event.key === "Escape") && !event.nativeEvent.isComposing) {
        event.preventDefault();
        if (waitsForBlur && !isSubmit) latest.save = null;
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
