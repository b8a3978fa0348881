// What makes CodeMirror an editor of code.

import { defaultKeymap, historyKeymap, indentLess, indentMore } from "@codemirror/commands";
import { python } from "@codemirror/lang-python";
import {
  bracketMatching,
  HighlightStyle,
  indentOnInput,
  indentUnit,
  StreamLanguage,
  syntaxHighlighting,
} from "@codemirror/language";
import { javascript, typescript } from "@codemirror/legacy-modes/mode/javascript";
import { julia } from "@codemirror/legacy-modes/mode/julia";
import { r } from "@codemirror/legacy-modes/mode/r";
import { shell } from "@codemirror/legacy-modes/mode/shell";
import { standardSQL } from "@codemirror/legacy-modes/mode/sql";
import { EditorState, type Extension } from "@codemirror/state";
import { EditorView, keymap } from "@codemirror/view";
import { tags } from "@lezer/highlight";

const COLORS = HighlightStyle.define([
  { tag: [tags.keyword, tags.bool, tags.null], class: "code-keyword" },
  { tag: [tags.string, tags.escape], class: "code-string" },
  { tag: [tags.number, tags.meta], class: "code-number" },
  { tag: tags.comment, class: "code-comment" },
  {
    tag: [
      tags.function(tags.variableName),
      tags.function(tags.propertyName),
      tags.definition(tags.className),
    ],
    class: "code-name",
  },
]);

const AIDS = [syntaxHighlighting(COLORS), indentOnInput(), bracketMatching()];

// By the names that kernelspecs give their languages.
const GRAMMARS = new Map<string, Extension>([
  ["python", python()],
  ...Object.entries({ r, julia, javascript, typescript, bash: shell, sql: standardSQL }).map(
    ([name, parser]) => [name, StreamLanguage.define(parser)] as const,
  ),
]);

const EDITING = [
  indentUnit.of("    "),
  keymap.of([
    { key: "Tab", run: indentMore, shift: indentLess },
    ...historyKeymap,
    ...defaultKeymap,
  ]),
];

// A click gives it the focus, and its keys go to what is around it.
const SHOWING = [
  EditorState.readOnly.of(true),
  EditorView.editable.of(false),
  EditorView.contentAttributes.of({ tabindex: "-1" }),
];

export function codeEditing(label: string, language: string, isReadOnly: boolean): Extension {
  const grammar = GRAMMARS.get(language);
  return [
    grammar ? [grammar, AIDS] : [],
    isReadOnly ? SHOWING : EDITING,
    EditorView.contentAttributes.of({ "aria-label": label }),
  ];
}
