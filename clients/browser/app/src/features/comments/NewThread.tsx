import { anchorOf, type NewAnchor, quoteOf } from "@canvas-hub/client";
import { TextQuote } from "lucide-react";
import { useState } from "react";
import { IconButton, typeOf, useEditor, useNode } from "../../plugin-api/index.ts";
import { AnchorLine } from "./AnchorLine.tsx";
import { textIn } from "./anchors.ts";
import { Composer } from "./Composer.tsx";
import type { Candidate } from "./mentions.ts";
import { liveOf, NEW, setText, stateOf, useComments } from "./state.ts";

export function NewThread({ draft, people }: { draft: NewAnchor; people: Candidate[] }) {
  const editor = useEditor();
  const text = useComments((state) => state.texts[NEW] ?? "");
  const node = useNode(draft.node ?? undefined);
  const [isQuoting, setQuoting] = useState(false);
  const field = draft.text?.field ?? (node && typeOf(node).textField) ?? "text";
  const quotable = node && draft.row == null ? textIn(node, field) : "";

  function close(focused: string | null) {
    stateOf(editor).setState({ draft: null, focused });
    setText(editor, NEW, "");
  }

  /** A text box counts a carriage return and its line feed as one. */
  function quote({ selectionStart, selectionEnd }: HTMLTextAreaElement) {
    const offsetOf = (at: number) => {
      let offset = 0;
      for (let count = 0; count < at; count++)
        offset += quotable.startsWith("\r\n", offset) ? 2 : 1;
      return offset;
    };
    const [start, end] = [offsetOf(selectionStart), offsetOf(selectionEnd)];
    const range = start < end ? { field, ...quoteOf(quotable, start, end) } : undefined;
    stateOf(editor).setState({ draft: { ...draft, text: range } });
  }

  return (
    <section className="thread focused" aria-label="New thread">
      <header className="row">
        <AnchorLine anchor={anchorOf(draft)} />
        {quotable && (
          <IconButton
            label="Quote a part of the text"
            icon={TextQuote}
            aria-pressed={isQuoting}
            onClick={() => setQuoting(!isQuoting)}
          />
        )}
      </header>
      {isQuoting && quotable && (
        <label className="field">
          <span>Select the part that you mean</span>
          <textarea
            className="input"
            readOnly
            value={quotable}
            onSelect={({ currentTarget }) => quote(currentTarget)}
          />
        </label>
      )}
      <Composer
        key={JSON.stringify({ ...draft, text: null })}
        label="Comment"
        verb="Post"
        text={text}
        people={people}
        takesFocus
        onChange={(typed) => setText(editor, NEW, typed)}
        onPost={(body) => close(liveOf(editor).create(body, draft))}
        onCancel={() => close(null)}
      />
    </section>
  );
}
