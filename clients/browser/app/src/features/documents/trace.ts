// From a result back to the pages that it came from.

import type { Trace, TracedSource } from "@canvas-hub/client";
import type { Editor } from "../../plugin-api/index.ts";
import { listOf, sourceIn, toast, toastError } from "../../plugin-api/index.ts";
import { checksOf } from "./checks.ts";
import { read } from "./reader.ts";

const MAX_NAMED = 10;

/** Opens the reader at a source of a node or a run, with the others listed above it. */
export async function showTrace(editor: Editor, result: string): Promise<void> {
  try {
    if (editor.state.status === "offline") throw new Error("the hub cannot be reached");
    const trace = await checksOf(editor).trace(result);
    const sound = trace.sources.filter(({ source_ref }) => sourceIn(source_ref));
    // What has made it stale is of most interest.
    const changed = listOf(editor.client.nodes.get(result)?.data.changed);
    const first = sound.find(({ name }) => changed.includes(name)) ?? sound[0];
    if (first) showTracedSource(editor, trace, first);
    else toast("None of its inputs come from a document", { detail: unsourcedOf(trace) });
  } catch (error) {
    toastError("Its sources could not be traced")(error);
  }
}

export function showTracedSource(editor: Editor, trace: Trace, traced: TracedSource): void {
  const { source_ref: source } = traced;
  const subject = { trace: trace.id, source: trace.sources.indexOf(traced) };
  read(editor, { slug: source.slug, source, subject, trace });
}

export function unsourcedOf({ unsourced }: Trace): string | undefined {
  if (!unsourced.length) return undefined;
  const more = unsourced.length > MAX_NAMED ? ` and ${unsourced.length - MAX_NAMED} more` : "";
  return `Inputs with no document: ${unsourced.slice(0, MAX_NAMED).join(", ").slice(0, 500)}${more}.`;
}
