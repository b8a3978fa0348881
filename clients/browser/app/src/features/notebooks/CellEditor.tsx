// A cell's source, in which others may be typing too.

import { closeBrackets, closeBracketsKeymap } from "@codemirror/autocomplete";
import { Compartment, type Extension, Prec } from "@codemirror/state";
import { EditorView, keymap, runScopeHandlers } from "@codemirror/view";
import { useEffect, useLayoutEffect, useRef, useState } from "react";
import { bindSharedText, codeEditing } from "../../plugin-api/codeEditor.ts";
import type { Editor } from "../../plugin-api/index.ts";
import { addFiles, PlainCode, useEditor } from "../../plugin-api/index.ts";
import { handleKey, moveToAdjacentCell } from "./actions.ts";
import { completion } from "./completion.ts";
import type { Input } from "./focus.ts";
import { focusOf } from "./focus.ts";

export interface CellEditorProps {
  id: string;
  notebook: string;
  label: string;
  /** It is shown until the shared text is open. */
  source: string;
  isCode: boolean;
  language: string;
}

const syntax = new Compartment();

function syntaxOf(editor: Editor, given: Omit<CellEditorProps, "notebook" | "source">): Extension {
  const { id, label, isCode, language } = given;
  return [
    isCode
      ? [completion(editor, id, language), closeBrackets(), keymap.of(closeBracketsKeymap)]
      : [],
    codeEditing(label, isCode ? language : "", false),
  ];
}

function cellKeys(editor: Editor, id: string, notebook: string): Extension {
  const focus = focusOf(editor);
  const leaving = (by: -1 | 1) => (view: EditorView) => {
    const { head, empty } = view.state.selection.main;
    // By the lines on the screen, as a long one wraps.
    const [at, edge] = [head, by < 0 ? 0 : view.state.doc.length].map((it) => view.coordsAtPos(it));
    const isAtEdge = at && edge && at.top < edge.bottom - 1 && edge.top < at.bottom - 1;
    return Boolean(empty && isAtEdge) && moveToAdjacentCell(editor, notebook, by);
  };
  const stopTyping = () => {
    focus.choose(id);
    return true;
  };
  const keydown = (event: KeyboardEvent) => handleKey(editor, notebook, event, true);
  // The editor would paste a file's bytes into the cell.
  const drop = ({ dataTransfer }: DragEvent) => {
    const files = [...(dataTransfer?.files ?? [])];
    if (files.length) addFiles(editor, files, editor.camera.middle);
    return files.length > 0;
  };
  return [
    // Tab stays in an editor, so it must not lead into one. Enter does.
    EditorView.contentAttributes.of({ tabindex: "-1" }),
    EditorView.scrollMargins.of(() => ({ top: 16, bottom: 16 })),
    Prec.highest(EditorView.domEventHandlers({ keydown, drop })),
    keymap.of([
      { key: "Escape", run: stopTyping },
      { key: "ArrowUp", run: leaving(-1) },
      { key: "ArrowDown", run: leaving(1) },
    ]),
    EditorView.domEventObservers({
      // Going to another window for a moment is no reason to stop.
      blur: (_, view) => document.activeElement !== view.contentDOM && focus.noteLeaving(id),
    }),
  ];
}

function inputOf(editor: Editor, notebook: string, view: EditorView): Input {
  return {
    focus(edge) {
      view.focus();
      const anchor = edge === "start" ? 0 : view.state.doc.length;
      view.dispatch({ selection: edge && { anchor }, scrollIntoView: true });
    },
    press(event) {
      const { key, ctrlKey, metaKey, altKey } = event;
      // AltGr comes as Ctrl and Alt.
      const isText = [...key].length === 1 && !metaKey && (!ctrlKey || altKey);
      if (isText) view.dispatch(view.state.replaceSelection(key));
      else if (!handleKey(editor, notebook, event, true)) runScopeHandlers(view, event, "editor");
    },
  };
}

export default function CellEditor({ notebook, source, ...props }: CellEditorProps) {
  const editor = useEditor();
  const { id, label, isCode, language } = props;
  const ref = useRef<HTMLDivElement>(null);
  const latest = useRef(props);
  latest.current = props;
  const [view, setView] = useState<EditorView | null>(null);

  // This comes first, so that it is undone while the editor still has the focus.
  useLayoutEffect(
    () => (view ? focusOf(editor).addInput(id, inputOf(editor, notebook, view)) : undefined),
    [editor, view, id, notebook],
  );

  useLayoutEffect(
    () =>
      bindSharedText(editor, {
        id,
        field: "source",
        parent: ref.current as HTMLElement,
        extensions: [cellKeys(editor, id, notebook), syntax.of(syntaxOf(editor, latest.current))],
        onReady: setView,
      }),
    [editor, id, notebook],
  );

  useEffect(() => {
    const effects = syntax.reconfigure(syntaxOf(editor, { id, label, isCode, language }));
    view?.dispatch({ effects });
  }, [editor, view, id, label, isCode, language]);

  return (
    <>
      <div ref={ref} className="shared-text code source" hidden={!view} />
      {!view && <PlainCode value={source} className="source" />}
    </>
  );
}
