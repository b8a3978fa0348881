// Code that is a plain value: it is saved in each pause, or only shown.

import { Transaction } from "@codemirror/state";
import { EditorView, keymap } from "@codemirror/view";
import { useLayoutEffect, useRef } from "react";
import { BASICS } from "./binding.ts";
import { changesBetween, mergeApart } from "./changes.ts";
import { codeEditing } from "./code.ts";

export interface CodeBoxProps {
  label: string;
  value: string;
  language: string;
  className?: string;
  /** It is called in a pause, and whenever typing might otherwise be lost. */
  onCommit?(text: string, base: string): void;
}

const PAUSE_MS = 600;

export default function CodeBox(props: CodeBoxProps) {
  const { label, value, language, className = "" } = props;
  const isReadOnly = !props.onCommit;
  const ref = useRef<HTMLDivElement>(null);
  const latest = useRef({ props, view: null as EditorView | null, timer: 0, base: value }).current;
  latest.props = props;

  useLayoutEffect(() => {
    function commit() {
      if (!latest.timer) return;
      clearTimeout(latest.timer);
      latest.timer = 0;
      const { base } = latest;
      latest.base = view.state.doc.toString().toWellFormed();
      latest.props.onCommit?.(latest.base, base);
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
    latest.base = latest.props.value;
    addEventListener("beforeunload", commit);
    return () => {
      removeEventListener("beforeunload", commit);
      commit();
      view.destroy();
    };
  }, [latest, label, language, isReadOnly]);

  useLayoutEffect(() => {
    const { view, timer, base } = latest;
    if (!view) return;
    const shown = view.state.doc.toString();
    const wanted = timer ? mergeApart(base, shown, value) : value;
    if (wanted === undefined) return;
    latest.base = value;
    if (wanted === shown) return;
    view.dispatch({
      changes: changesBetween(shown, wanted),
      annotations: [Transaction.remote.of(true), Transaction.addToHistory.of(false)],
    });
  }, [latest, value]);

  return <div ref={ref} className={`shared-text code nokey ${className}`} />;
}
