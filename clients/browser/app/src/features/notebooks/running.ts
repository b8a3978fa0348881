// What is asked of a notebook's kernel, and of its file.

import type { Editor } from "../../plugin-api/index.ts";
import { perEditor, saveFile, toast, toastError, whyDisabled } from "../../plugin-api/index.ts";

export type Need = "read" | "write" | "execute";

export const CALL_OPTIONS = { timeout: 90_000 };

const kernelQueueOf = perEditor(() => ({
  last: Promise.resolve() as Promise<unknown>,
  waiting: new Set<string>(),
}));

/** Why this person cannot have the hub do something just now. */
export function whyUnavailable({ client, state }: Editor, need: Need): string | null {
  const disabled = whyDisabled("notebooks");
  if (disabled) return disabled;
  if (state.pastVersion !== null)
    return "You are viewing an earlier version, which cannot be edited or run.";
  if (!client.may(need)) {
    if (need === "execute" && client.may("write"))
      return "You can edit this notebook, but you need the “execute” right to run code.";
    if (client.may("execute")) return "You may run cells here, but not edit them.";
    return "You have read-only access, so you cannot edit or run cells.";
  }
  return state.status === "offline"
    ? "You are offline. Cells can be run and saved when you are back online."
    : null;
}

export function checkAvailable(editor: Editor, need: Need, refusal: string): boolean {
  const detail = whyUnavailable(editor, need);
  if (detail) toast(refusal, { detail, isError: true });
  return !detail;
}

/** The hub takes calls side by side, and cells must be queued in the order they were run in. */
function enqueue(editor: Editor, subject: string, refusal: string, ask: () => Promise<unknown>) {
  const queue = kernelQueueOf(editor);
  if (queue.waiting.has(subject) || !checkAvailable(editor, "execute", refusal)) return;
  queue.waiting.add(subject);
  queue.last = queue.last
    .then(() => {
      queue.waiting.delete(subject);
      return ask();
    })
    .catch(toastError(refusal));
}

export function runCell(editor: Editor, cell: string): void {
  enqueue(editor, cell, "The cell was not run", () =>
    editor.client.notebooks.execute(cell, { wait: false, ...CALL_OPTIONS }),
  );
}

export function runAll(editor: Editor, notebook: string): void {
  enqueue(editor, notebook, "The cells were not run", () =>
    editor.client.notebooks.executeAll(notebook, { wait: false, ...CALL_OPTIONS }),
  );
}

export function restart(editor: Editor, notebook: string): void {
  enqueue(editor, `restart ${notebook}`, "The kernel was not restarted", () =>
    editor.client.notebooks.restart(notebook, CALL_OPTIONS),
  );
}

export function interrupt(editor: Editor, notebook: string): void {
  const refusal = "The kernel was not interrupted";
  if (checkAvailable(editor, "execute", refusal))
    editor.client.notebooks.interrupt(notebook, CALL_OPTIONS).catch(toastError(refusal));
}

export function shutDown(editor: Editor, notebook: string): void {
  editor.client.notebooks
    .shutdown(notebook, CALL_OPTIONS)
    .catch(toastError("The kernel was not shut down"));
}

export async function saveTo(editor: Editor, notebook: string, path?: string): Promise<void> {
  toast(`Saved as ${await editor.client.notebooks.save(notebook, path, CALL_OPTIONS)}`);
}

/** As it is shown, also in the past. */
export function downloadNotebook({ client, state }: Editor, notebook: string): void {
  const refused = toastError("The notebook was not downloaded");
  const disabled = whyDisabled("notebooks");
  if (disabled) refused(disabled);
  else if (state.status === "offline") refused(new Error("the hub cannot be reached"));
  else
    client.notebooks
      .export(notebook, { version: state.pastVersion ?? undefined, ...CALL_OPTIONS })
      .then((file) => saveFile(file, file.name.replace(/.*\//, "")), refused);
}
