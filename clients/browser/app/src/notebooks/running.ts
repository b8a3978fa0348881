// What is asked of a notebook's kernel, and of its file.

import type { CanvasNode } from "@canvas-hub/client";
import type { Editor } from "../canvas/editor.ts";
import { save } from "../files/blobs.ts";
import { failure, toast } from "../ui/Toasts.tsx";

export type Need = "read" | "write" | "execute";

export const PATIENCE = { timeout: 90_000 };

interface Line {
  last: Promise<unknown>;
  waiting: Set<string>;
}

const lines = new WeakMap<Editor, Line>();

/** Why this person cannot have the hub do something just now. */
export function obstacleTo({ client, state }: Editor, need: Need): string | null {
  if (state.past !== null) return "This is the past, where nothing can be edited or run.";
  if (!client.may(need)) {
    if (need === "execute" && client.may("write"))
      return "You may edit here, but running code takes the right “execute”.";
    if (client.may("execute")) return "You may run cells here, but not edit them.";
    return "You may only read here: nothing can be edited or run.";
  }
  return state.status === "offline" ? "Cells can be run and saved when the hub is back." : null;
}

function isFree(editor: Editor, need: Need, refusal: string): boolean {
  const detail = obstacleTo(editor, need);
  if (detail) toast(refusal, { detail, isError: true });
  return !detail;
}

/** The hub takes calls side by side, and cells must be queued in the order they were run in. */
function inTurn(editor: Editor, subject: string, refusal: string, ask: () => Promise<unknown>) {
  const line = lines.get(editor) ?? { last: Promise.resolve(), waiting: new Set() };
  lines.set(editor, line);
  if (line.waiting.has(subject) || !isFree(editor, "execute", refusal)) return;
  line.waiting.add(subject);
  line.last = line.last
    .then(() => {
      line.waiting.delete(subject);
      return ask();
    })
    .catch(failure(refusal));
}

export function runCell(editor: Editor, cell: string): void {
  inTurn(editor, cell, "The cell was not run", () =>
    editor.client.notebooks.execute(cell, { wait: false, ...PATIENCE }),
  );
}

export function runAll(editor: Editor, notebook: string): void {
  inTurn(editor, notebook, "The cells were not run", () =>
    editor.client.notebooks.executeAll(notebook, { wait: false, ...PATIENCE }),
  );
}

export function restart(editor: Editor, notebook: string): void {
  inTurn(editor, `restart ${notebook}`, "The kernel was not restarted", () =>
    editor.client.notebooks.restart(notebook, PATIENCE),
  );
}

export function interrupt(editor: Editor, notebook: string): void {
  const refusal = "The kernel was not interrupted";
  if (isFree(editor, "execute", refusal))
    editor.client.notebooks.interrupt(notebook, PATIENCE).catch(failure(refusal));
}

export function shutDown(editor: Editor, notebook: string): void {
  editor.client.notebooks
    .shutdown(notebook, PATIENCE)
    .catch(failure("The kernel was not shut down"));
}

export async function saveTo(editor: Editor, notebook: string, path?: string): Promise<void> {
  toast(`Saved as ${await editor.client.notebooks.save(notebook, path, PATIENCE)}`);
}

export function askForPath(editor: Editor, notebook: string): void {
  editor.select([notebook]);
  editor.set({ dialog: "saveNotebook" });
}

export function saveNotebook(editor: Editor, { id, data }: CanvasNode): void {
  const refusal = "The notebook was not saved";
  if (!isFree(editor, "write", refusal)) return;
  if (data.path) saveTo(editor, id).catch(failure(refusal));
  else askForPath(editor, id);
}

/** As it is shown, also in the past. */
export function downloadNotebook({ client, state }: Editor, notebook: string): void {
  const refused = failure("The notebook was not downloaded");
  if (state.status === "offline") refused(new Error("the hub is away"));
  else
    client.notebooks
      .export(notebook, { version: state.past ?? undefined, ...PATIENCE })
      .then((file) => save(file, file.name.replace(/.*\//, "")), refused);
}
