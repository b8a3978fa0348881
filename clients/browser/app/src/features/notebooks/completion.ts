// Completion on Tab: from the kernel, and from the cell's own text where there is none.

import {
  acceptCompletion,
  autocompletion,
  type CompletionSource,
  completionStatus,
  startCompletion,
} from "@codemirror/autocomplete";
import { globalCompletion, localCompletionSource } from "@codemirror/lang-python";
import type { Extension } from "@codemirror/state";
import { type EditorView, keymap, tooltips } from "@codemirror/view";
import type { Editor } from "../../plugin-api/index.ts";
import { whyUnavailable } from "./running.ts";

// As long as the hub waits. A first completion loads a parser, which is slow on a busy machine.
const TIMEOUT_MS = 60_000;

function fromKernel(editor: Editor, cell: string): CompletionSource {
  return async (context) => {
    if (whyUnavailable(editor, "execute")) return null;
    const stop = new AbortController();
    context.addEventListener("abort", () => stop.abort());
    // The kernel counts code points, and the editor UTF-16 units.
    const points = [...context.state.doc.toString()];
    const unitsTo = (point: number) => points.slice(0, point).join("").length;
    const cursor = [...context.state.sliceDoc(0, context.pos)].length;
    const found = await editor.client.notebooks
      .complete(cell, cursor, { signal: stop.signal, timeout: TIMEOUT_MS })
      .catch(() => null); // The other sources still offer theirs.
    if (!found?.matches.length) return null;
    return {
      from: Math.min(unitsTo(found.start), context.pos),
      to: Math.max(unitsTo(found.end), context.pos),
      options: found.matches.map((label) => ({ label })),
      validFor: /^\.?\w*$/,
    };
  };
}

/** Where there is nothing to complete, Tab indents. */
function onTab(view: EditorView): boolean {
  if (completionStatus(view.state) === "active") return acceptCompletion(view) || true;
  const { empty, head } = view.state.selection.main;
  return (
    empty && /\S/.test(view.state.sliceDoc(Math.max(head - 1, 0), head)) && startCompletion(view)
  );
}

export function completion(editor: Editor, cell: string, language: string): Extension {
  const own = language === "python" ? [localCompletionSource, globalCompletion] : [];
  return [
    autocompletion({
      override: [fromKernel(editor, cell), ...own],
      activateOnTyping: false,
      interactionDelay: 0,
      icons: false,
      tooltipClass: () => "completions",
    }),
    keymap.of([{ key: "Tab", run: onTab }]),
    tooltips({ parent: document.body }), // The node would clip them, and scale them.
  ];
}
