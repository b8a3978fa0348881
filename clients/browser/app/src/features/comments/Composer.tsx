import { type KeyboardEvent, useId, useLayoutEffect, useRef, useState } from "react";
import { Avatar, Button, errorMessage, useEditor, useEditorState } from "../../plugin-api/index.ts";
import { type Candidate, completionsAt, mentionedIn } from "./mentions.ts";

interface Props {
  label: string;
  verb: string;
  text: string;
  people: Candidate[];
  takesFocus?: boolean;
  onChange(text: string): void;
  /** If it throws, the text stays. */
  onPost(text: string): void;
  onCancel?(): void;
}

/** Enter posts, and Shift Enter begins a new line. */
export function Composer({
  label,
  verb,
  text,
  people,
  takesFocus,
  onChange,
  onPost,
  onCancel,
}: Props) {
  const list = useId();
  const whole = useRef<HTMLDivElement>(null);
  const box = useRef<HTMLTextAreaElement>(null);
  const nextCaret = useRef<number | null>(takesFocus ? text.length : null);
  const [caret, setCaret] = useState(0);
  const [chosen, setChosen] = useState(0);
  const [problem, setProblem] = useState("");
  const { from, offered } = completionsAt(text, caret, people);
  const current = offered[chosen % offered.length];
  useLayoutEffect(() => {
    if (nextCaret.current === null) return;
    box.current?.focus();
    box.current?.setSelectionRange(nextCaret.current, nextCaret.current);
    nextCaret.current = null;
  });

  const { client, collaborators } = useEditor();
  const own = client.identity.id;
  const names = useEditorState((state) => state.names);
  const outsiders = [...new Set(mentionedIn(text.toLowerCase()))]
    .filter((id) => id !== own && !people.some((each) => each.id === id))
    .flatMap((id) => names.get(id) ?? []);
  // The list and the buttons appear below the box, which may be at the panel's lower edge.
  useLayoutEffect(() => {
    if (box.current === document.activeElement) whole.current?.scrollIntoView({ block: "nearest" });
  }, [text, offered.length]);

  function complete({ id }: Candidate) {
    const start = `${text.slice(0, from)}@${id} `;
    nextCaret.current = start.length;
    setCaret(start.length);
    onChange(start + text.slice(caret));
  }

  function post() {
    try {
      if (text.trim()) onPost(text.trim().toWellFormed());
      setProblem("");
    } catch (error) {
      setProblem(errorMessage(error));
    }
  }

  function onKeyDown(event: KeyboardEvent) {
    const { key, shiftKey, nativeEvent } = event;
    const step = { ArrowDown: 1, ArrowUp: offered.length - 1 }[key];
    if (nativeEvent.isComposing) return;
    if (current && step !== undefined) setChosen(chosen + step);
    else if (current && (key === "Enter" || key === "Tab")) complete(current);
    else if (key === "Escape" && current) setCaret(0);
    else if (key === "Escape" && !text) (onCancel ?? (() => box.current?.blur()))();
    else if (key === "Enter" && !shiftKey) post();
    else return;
    event.preventDefault();
  }

  return (
    <div ref={whole} className="composer">
      <textarea
        ref={box}
        className="input"
        dir="auto"
        aria-label={label}
        aria-controls={list}
        aria-activedescendant={current && `${list}-${current.id}`}
        placeholder={`${label}… Mention someone with @`}
        value={text}
        onChange={({ target }) => {
          onChange(target.value);
          setCaret(target.selectionStart);
          setChosen(0);
        }}
        onClick={({ currentTarget }) => setCaret(currentTarget.selectionStart)}
        onBlur={() => setCaret(0)}
        onKeyDown={onKeyDown}
      />
      <div id={list} role="listbox" aria-label="People" hidden={!current}>
        {offered.map((each) => (
          <button
            key={each.id}
            id={`${list}-${each.id}`}
            type="button"
            role="option"
            className="item"
            tabIndex={-1}
            aria-selected={each === current}
            onMouseDown={(event) => event.preventDefault()}
            onClick={() => complete(each)}
          >
            <Avatar {...each} />
            <span className="clipped">{each.name}</span>
            {each.name !== each.id && <small className="soft clipped">@{each.id}</small>}
          </button>
        ))}
      </div>
      {!current && outsiders.length > 0 && (
        <small className="soft" role="status">
          Not a member here, and so may not see this: <bdi>{outsiders.join(", ")}</bdi>
        </small>
      )}
      {text && own.startsWith("guest-") && !collaborators.ownName && (
        <small className="soft">You write as {own}. To give your name, press your avatar.</small>
      )}
      {problem && (
        <p className="problem" role="alert">
          {problem}
        </p>
      )}
      {(text || onCancel) && (
        <div className="row">
          {onCancel && <Button onClick={onCancel}>Cancel</Button>}
          <Button look="primary" disabled={!text.trim()} onClick={post}>
            {verb}
          </Button>
        </div>
      )}
    </div>
  );
}
