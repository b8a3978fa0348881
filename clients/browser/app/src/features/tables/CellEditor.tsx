import { type CSSProperties, useLayoutEffect, useRef } from "react";
import type { Opening } from "./controller.ts";
import type { CellDraft } from "./draft.ts";

interface Props {
  draft: CellDraft;
  opening: Opening;
  label: string;
  style: CSSProperties;
}

/** It lies over its cell, and so keeps the focus when that is moved or scrolled out of sight. */
export function CellEditor({ draft, opening, label, style }: Props) {
  const ref = useRef<HTMLTextAreaElement>(null);

  useLayoutEffect(() => {
    const area = ref.current as HTMLTextAreaElement;
    area.value = draft.text;
    area.focus({ preventScroll: true });
    if (opening === "selected") area.select();
    const stop = new AbortController();
    const options = { signal: stop.signal };
    addEventListener("beforeunload", () => draft.save(), options);
    document.addEventListener("visibilitychange", () => draft.save(), options);
    return () => stop.abort();
  }, [draft, opening]);

  return (
    <textarea
      ref={ref}
      rows={1}
      className="cell-editor"
      style={style}
      aria-label={label}
      placeholder={label}
      onChange={({ target }) => {
        draft.text = target.value;
      }}
    />
  );
}
