// Code that is a plain value: it is saved whole, or only shown.

import { Transaction } from "@codemirror/state";
import { EditorView, keymap } from "@codemirror/view";
import { useEffect, useLayoutEffect, useRef } from "react";
import { BASICS } from "./binding.ts";
import { codeEditing } from "./code.ts";

export interface CodeBoxProps {
  label: string;
  value: string;
  language: string;
  className?: string;
  /** It is called in a pause, and whenever typing might otherwise be lost. */
  onCommit?(text: string): void;
}

const PAUSE_MS = 600;

export default function CodeBox(props: CodeBoxProps) {
  const { label, value, language, className = "" } = props;
  const isReadOnly = !props.onCommit;
  const ref = useRef<HTMLDivElement>(null);
  const latest = useRef({ props, view: null as EditorView | null, timer: 0 }).current;
  latest.props = props;

  useLayoutEffect(() => {
    function commit() {
      if (!latest.timer) return;
      clearTimeout(latest.timer);
      latest.timer = 0;
      latest.props.onCommit?.(view.state.doc.toString().toWellFormed());
    }
    const leave = () => {
      view.contentDOM.blur();
      return true;
    };
    const view = new EditorView({
      parent: ref.current as HTMLElement,
      doc: latest.props.value,
      extensions: [
        BASICS,
        isReadOnly ? [] : keymap.of([{ key: "Escape", run: leave }]),
        codeEditing(label, language, isReadOnly),
        EditorView.domEventObservers({ blur: commit }),
        EditorView.updateListener.of(({ docChanged, transactions }) => {
          if (!docChanged || transactions[0]?.annotation(Transaction.remote)) return;
          clearTimeout(latest.timer);
          latest.timer = window.setTimeout(commit, PAUSE_MS);
        }),
      ],
    });
    latest.view = view;
    addEventListener("beforeunload", commit);
    return () => {
      removeEventListener("beforeunload", commit);
      commit();
      view.destroy();
    };
  }, [latest, label, language, isReadOnly]);

  useEffect(() => {
    const { view, timer } = latest;
    if (!view || timer || view.state.doc.toString() === value) return;
    view.dispatch({
      changes: { from: 0, to: view.state.doc.length, insert: value },
      annotations: [Transaction.remote.of(true), Transaction.addToHistory.of(false)],
    });
  }, [latest, value]);

  return <div ref={ref} className={`shared-text code nokey ${className}`} />;
}
