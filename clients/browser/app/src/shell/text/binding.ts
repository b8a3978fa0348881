// CodeMirror, bound to a shared text.

import { quoteOf, type SharedText, type TextChange } from "@canvas-hub/client";
import { history } from "@codemirror/commands";
import {
  Annotation,
  type ChangeSet,
  EditorState,
  type Extension,
  Transaction,
} from "@codemirror/state";
import { EditorView, keymap } from "@codemirror/view";
import type { Editor } from "../editor/editor.ts";
import { canComment, commenter } from "../registry/commenter.ts";
import { toastError } from "../ui/Toasts.tsx";
import { carets } from "./carets.ts";

interface Binding {
  id: string;
  field: string;
  parent: HTMLElement;
  extensions: Extension;
  onReady(view: EditorView): void;
  /** Hears of what is typed here. */
  onType?(text: string, before: string): void;
}

const NONCE = document.querySelector<HTMLElement>("meta[name=style-nonce]")?.nonce ?? "";
const fromElsewhere = Annotation.define<boolean>();

export const BASICS: Extension = [
  EditorState.lineSeparator.of("\n"), // Or "\r\n" would count as one character.
  EditorView.clipboardInputFilter.of((pasted) => pasted.replace(/\r\n?/g, "\n").toWellFormed()),
  EditorView.cspNonce.of(NONCE),
  EditorView.lineWrapping,
  history(),
];

/** Opens the text, and puts an editor of it into `parent`. Returns what closes both. */
export function bindSharedText(editor: Editor, binding: Binding): () => void {
  let close = () => {};
  let isWanted = true;
  editor.client.openText(binding.id, binding.field).then(
    (text) => {
      if (!isWanted) return text.close();
      const view = mount(editor, text, binding);
      close = () => {
        if (view.hasFocus) editor.collaborators.shareCaret(null);
        view.destroy();
        text.close();
      };
      binding.onReady(view);
    },
    (error) => isWanted && toastError("The text cannot be edited")(error),
  );
  return () => {
    isWanted = false;
    close();
  };
}

function mount(editor: Editor, text: SharedText, binding: Binding): EditorView {
  const { id, field, parent, extensions, onType } = binding;

  function shareCaret({ state }: EditorView) {
    const { anchor, head } = state.selection.main;
    const ends = { anchor: text.anchorAt(anchor), head: text.anchorAt(head) };
    editor.collaborators.shareCaret({ id, field, ...ends });
  }

  function commentOnSelection({ state }: EditorView): boolean {
    const { from, to } = state.selection.main;
    const range = from < to ? { text: { field, ...quoteOf(text.value, from, to) } } : {};
    if (canComment(editor)) commenter()?.start(editor, { node: id, ...range });
    return true;
  }

  /** The shared text comes first: what it refuses, the editor does not show. */
  function dispatchTransactions(transactions: readonly Transaction[], view: EditorView) {
    for (const each of transactions) {
      const isTyped = each.docChanged && !each.annotation(fromElsewhere);
      const before = text.value;
      try {
        if (isTyped)
          text.edit(changesIn(each.changes), { series: editor.series.next(`type ${id}`) });
      } catch (error) {
        toastError("That text could not be inserted")(error);
        return view.update([]);
      }
      view.update([each]);
      if (!isTyped) continue;
      editor.typed = { id, text: text.value };
      editor.journal.typed(id, field, text.value);
      onType?.(text.value, before);
    }
  }

  const view = new EditorView({
    parent,
    dispatchTransactions,
    doc: text.value,
    selection: { anchor: text.value.length },
    extensions: [
      BASICS,
      carets(editor, text, id, field),
      keymap.of([{ key: "Mod-Alt-m", run: commentOnSelection }]),
      EditorView.updateListener.of(({ view, focusChanged, selectionSet, docChanged }) => {
        // The focus may have gone to another text, which has shared its own caret by now.
        if (view.hasFocus && (focusChanged || selectionSet || docChanged)) shareCaret(view);
      }),
      EditorView.domEventObservers({ blur: () => editor.collaborators.shareCaret(null) }),
      extensions,
    ],
  });
  text.onChange((changes) => {
    const annotations = [fromElsewhere.of(true), Transaction.addToHistory.of(false)];
    view.dispatch({ changes, annotations });
  });
  return view;
}

function changesIn(set: ChangeSet): TextChange[] {
  const changes: TextChange[] = [];
  set.iterChanges((from, to, _start, _end, inserted) => {
    changes.push({ from, to, insert: inserted.toString() });
  });
  return changes;
}
