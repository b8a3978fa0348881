// CodeMirror, bound to a shared text.

import type { SharedText, TextChange } from "@canvas-hub/client";
import { history, historyKeymap, insertNewline, standardKeymap } from "@codemirror/commands";
import { Annotation, type ChangeSet, EditorState, Transaction } from "@codemirror/state";
import { EditorView, keymap, placeholder } from "@codemirror/view";
import { useEffect, useRef } from "react";
import { useEditor } from "../canvas/context.ts";
import type { Editor } from "../canvas/editor.ts";
import { failure } from "../ui/Toasts.tsx";
import { carets } from "./carets.ts";
import type { FieldProps } from "./SharedField.tsx";

const FIELD = "text";
const NONCE = document.querySelector<HTMLElement>("meta[name=style-nonce]")?.nonce ?? "";
const fromElsewhere = Annotation.define<boolean>();

export default function TextEditor(props: FieldProps) {
  const editor = useEditor();
  const ref = useRef<HTMLDivElement>(null);
  const latest = useRef(props);
  latest.current = props;
  const { id } = props.node;

  useEffect(() => {
    let close = () => {};
    let isWanted = true;
    editor.client.openText(id, FIELD).then((text) => {
      if (!isWanted) return text.close();
      const view = mount(editor, text, ref.current as HTMLElement, () => latest.current);
      close = () => {
        if (view.hasFocus) editor.company.shareCaret(null);
        view.destroy();
        text.close();
      };
    }, failure("The text cannot be edited"));
    return () => {
      isWanted = false;
      close();
    };
  }, [editor, id]);

  return <div ref={ref} className={`shared-text nodrag nopan nokey ${props.className ?? ""}`} />;
}

function mount(editor: Editor, text: SharedText, parent: HTMLElement, props: () => FieldProps) {
  const { node, label, isInline, placeholder: hint = "" } = props();
  const session = editor.state.editing;
  const finish = ({ contentDOM }: EditorView) => {
    contentDOM.blur();
    return true;
  };

  function shareCaret({ state, hasFocus }: EditorView) {
    const { anchor, head } = state.selection.main;
    const ends = { anchor: text.anchorAt(anchor), head: text.anchorAt(head) };
    editor.company.shareCaret(hasFocus ? { id: node.id, field: FIELD, ...ends } : null);
  }

  /** The shared text comes first: what it refuses, the editor does not show. */
  function dispatchTransactions(transactions: readonly Transaction[], view: EditorView) {
    for (const each of transactions) {
      const isTyped = each.docChanged && !each.annotation(fromElsewhere);
      const before = text.value;
      try {
        if (isTyped)
          text.edit(changesIn(each.changes), { series: editor.series.next(`type ${node.id}`) });
      } catch (error) {
        failure("That cannot go into the text")(error);
        return view.update([]);
      }
      view.update([each]);
      if (!isTyped) continue;
      editor.typed = { id: node.id, text: text.value };
      props().onType?.(text.value, before);
    }
  }

  const view = new EditorView({
    parent,
    dispatchTransactions,
    doc: text.value,
    selection: { anchor: text.value.length },
    extensions: [
      EditorState.lineSeparator.of("\n"), // Or "\r\n" would count as one character.
      EditorView.clipboardInputFilter.of((pasted) => pasted.replace(/\r\n?/g, "\n").toWellFormed()),
      EditorView.cspNonce.of(NONCE),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": label, spellcheck: "true" }),
      placeholder(hint),
      history(),
      keymap.of([
        { key: "Escape", run: finish },
        { key: "Mod-Enter", run: finish },
        { key: "Enter", run: insertNewline, shift: insertNewline },
        ...historyKeymap,
        ...standardKeymap,
      ]),
      carets(editor, text, node.id, FIELD),
      EditorView.updateListener.of((update) => {
        if (
          update.focusChanged ||
          (update.view.hasFocus && (update.selectionSet || update.docChanged))
        ) {
          shareCaret(update.view);
        }
      }),
      EditorView.domEventObservers({
        blur(_, { contentDOM }) {
          editor.company.shareCaret(null);
          // Going to another window for a moment is no reason to stop.
          const hasLeft = document.activeElement !== contentDOM;
          if (isInline && hasLeft && editor.state.editing === session)
            editor.set({ editing: null });
        },
      }),
    ],
  });
  text.onChange((changes) => {
    const annotations = [fromElsewhere.of(true), Transaction.addToHistory.of(false)];
    view.dispatch({ changes, annotations });
  });
  if (isInline) {
    view.focus();
    if (editor.typedAhead) view.dispatch(view.state.replaceSelection(editor.typedAhead));
    editor.typedAhead = "";
    if (editor.hasLeftAhead) finish(view);
  }
  return view;
}

function changesIn(set: ChangeSet): TextChange[] {
  const changes: TextChange[] = [];
  set.iterChanges((from, to, _start, _end, inserted) => {
    changes.push({ from, to, insert: inserted.toString() });
  });
  return changes;
}
