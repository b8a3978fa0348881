// The editor of a note's or a card's text.

import type { CanvasNode } from "@canvas-hub/client";
import { historyKeymap, insertNewline, standardKeymap } from "@codemirror/commands";
import { EditorView, keymap, placeholder } from "@codemirror/view";
import { useEffect, useRef } from "react";
import { useEditor } from "../editor/context.ts";
import { bindSharedText } from "./binding.ts";

export interface FieldProps {
  node: CanvasNode;
  /** Its key in `data`, if that is not `text`. */
  field?: string;
  label: string;
  placeholder?: string;
  className?: string;
  /** It is on the canvas: it takes the focus, and the editing ends when it loses that. */
  isInline?: boolean;
  /** Hears of what is typed here. */
  onType?(text: string, before: string): void;
}

function finish({ contentDOM }: EditorView): boolean {
  contentDOM.blur();
  return true;
}

export default function TextEditor(props: FieldProps) {
  const editor = useEditor();
  const ref = useRef<HTMLDivElement>(null);
  const latest = useRef(props);
  latest.current = props;
  const { id } = props.node;

  useEffect(() => {
    const { field = "text", label, isInline, placeholder: hint = "" } = latest.current;
    let session = editor.state.editing;
    return bindSharedText(editor, {
      id,
      field,
      parent: ref.current as HTMLElement,
      extensions: [
        EditorView.contentAttributes.of({ "aria-label": label, spellcheck: "true" }),
        placeholder(hint),
        keymap.of([
          { key: "Escape", run: finish },
          { key: "Mod-Enter", run: finish },
          { key: "Enter", run: insertNewline, shift: insertNewline },
          ...historyKeymap,
          ...standardKeymap,
        ]),
        EditorView.domEventObservers({
          blur(_, { contentDOM }) {
            // Going to another window for a moment is no reason to stop.
            const hasLeft = document.activeElement !== contentDOM;
            if (isInline && hasLeft && editor.state.editing === session)
              editor.set({ editing: null });
          },
        }),
      ],
      onType: (text, before) => latest.current.onType?.(text, before),
      onReady(view) {
        if (!isInline) return;
        session = editor.state.editing;
        view.focus();
        if (editor.typedAhead) view.dispatch(view.state.replaceSelection(editor.typedAhead));
        editor.typedAhead = "";
        if (editor.hasLeftAhead) finish(view);
      },
    });
  }, [editor, id]);

  return <div ref={ref} className={`shared-text nodrag nopan nokey ${props.className ?? ""}`} />;
}
