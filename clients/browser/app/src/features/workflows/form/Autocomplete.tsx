import { Braces } from "lucide-react";
import { type KeyboardEvent, useEffect, useId, useRef, useState } from "react";
import type { DraftProps } from "../../../plugin-api/index.ts";
import { useDraft } from "../../../plugin-api/index.ts";
import type { Suggestion } from "./schema.ts";

interface Props extends DraftProps {
  /** A suggestion is all of the text, or a part of it in braces that is offered after a `{`. */
  offers?: "wholes" | "parts";
  suggestions: Suggestion[];
}

const MAX_OFFERED = 200;
const BEGUN = /\{([\w:@.-]{0,200})$/;

/** A text box that grows with its text, and completes it. */
export function Autocomplete({ offers, suggestions, ...given }: Props) {
  const isWhole = offers === "wholes";
  const { props, commit } = useDraft({ waitsForBlur: isWhole, ...given });
  const area = useRef<HTMLTextAreaElement>(null);
  const id = useId();
  // What has been typed of a suggestion. Null while none are offered.
  const [begun, setBegun] = useState<string | null>(null);
  // -1 while Enter should take the text as it is.
  const [active, setActive] = useState(-1);
  const matches = ({ value, hint }: Suggestion) =>
    begun !== null && `${value} ${isWhole ? "" : hint}`.toLowerCase().includes(begun.toLowerCase());
  const offered = suggestions
    .filter(matches)
    .sort((one, other) => Number(other.value === begun) - Number(one.value === begun))
    .slice(0, MAX_OFFERED);
  const activeId = offered.length ? `${id}-${Math.max(active, 0)}` : undefined;
  useEffect(() => {
    if (activeId) document.getElementById(activeId)?.scrollIntoView({ block: "nearest" });
  }, [activeId]);

  function follow({ value, selectionStart }: HTMLTextAreaElement) {
    const part = offers && BEGUN.exec(value.slice(0, selectionStart).slice(-201))?.[1];
    const typed = isWhole ? value.trim() : (part ?? null);
    setBegun(typed);
    setActive(typed ? 0 : -1); // A brace and Enter may as well start some JSON.
  }

  function insert(text: string, from?: number, to?: number) {
    const box = area.current as HTMLTextAreaElement;
    box.focus();
    box.setSelectionRange(from ?? box.selectionStart, to ?? box.selectionEnd);
    // The one way to insert text as typing does, with its events and its undo.
    document.execCommand("insertText", false, text);
  }

  function choose({ value }: Suggestion) {
    const { value: text, selectionStart: caret } = area.current as HTMLTextAreaElement;
    if (isWhole) insert(value, 0, text.length);
    else insert(`${value}}`, caret - (begun?.length ?? 0), caret);
    commit();
    setBegun(null);
  }

  function onKeyDown(event: KeyboardEvent<HTMLTextAreaElement>) {
    if (event.nativeEvent.isComposing) return;
    const { key } = event;
    const step = key === "ArrowDown" ? 1 : key === "ArrowUp" ? -1 : 0;
    const chosen = offered[active];
    if (step && offered.length)
      setActive((Math.max(active, -Math.max(step, 0)) + step + offered.length) % offered.length);
    else if (step > 0 && isWhole) setBegun("");
    else if (key === "Enter" && chosen) choose(chosen);
    else if (key === "Escape" && offered.length) setBegun(null);
    else {
      const isLineBreak = key === "Enter" && !isWhole && (offers === "parts" || event.shiftKey);
      if (!isLineBreak) props.onKeyDown(event);
      return;
    }
    event.preventDefault();
  }

  return (
    <div className={`autocomplete ${offers ?? ""}`}>
      <textarea
        {...props}
        ref={area}
        className="input"
        rows={1}
        spellCheck={offers ? false : undefined}
        aria-controls={offered.length ? id : undefined}
        aria-activedescendant={active < 0 ? undefined : activeId}
        onChange={(event) => {
          props.onChange(event);
          follow(event.target);
        }}
        onClick={() => {
          setBegun(isWhole ? "" : null);
          setActive(-1);
        }}
        onKeyUp={({ key }) => !isWhole && /^(Arrow[LR]|Home|End)/.test(key) && setBegun(null)}
        onBlur={() => {
          props.onBlur();
          setBegun(null);
        }}
        onKeyDown={onKeyDown}
      />
      {offers === "parts" && (
        <button
          type="button"
          className="button quiet"
          tabIndex={-1}
          aria-label="Insert a variable"
          title="Insert a variable ({)"
          onMouseDown={(event) => event.preventDefault()}
          onClick={() => {
            const end = document.activeElement === area.current ? undefined : props.value.length;
            if (begun === null) insert("{", end, end);
          }}
        >
          <Braces size={14} />
        </button>
      )}
      {offered.length > 0 && (
        <div
          id={id}
          role="listbox"
          aria-label="Suggestions"
          className="island"
          tabIndex={-1}
          onMouseDown={(event) => event.preventDefault()}
        >
          {offered.map((each, at) => (
            <button
              key={each.value}
              id={`${id}-${at}`}
              type="button"
              role="option"
              className="item"
              tabIndex={-1}
              aria-selected={at === active}
              title={each.hint}
              onClick={() => choose(each)}
            >
              <code className="clipped">{each.value}</code>
              <small className="soft clipped grows">{each.hint}</small>
            </button>
          ))}
        </div>
      )}
    </div>
  );
}
