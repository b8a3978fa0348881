// Undo is the hub's. This groups edits into steps for it, and tells what it left alone.

import type { Client } from "@canvas-hub/client";
import { type HubError, newId, type Reversal } from "@canvas-hub/client";
import { formatCount } from "../ui/format.ts";
import { toast, toastError } from "../ui/Toasts.tsx";
import type { Journal } from "../unsaved/journal.ts";
import { nameOf } from "./nodeTraits.ts";

const SERIES_MS = 5000;

export class Series {
  #last: { name?: string; id?: string; at: number } = { at: 0 };
  /** The step that was open when editing last ended. */
  #left: string | undefined;

  /** The step that the last edit belongs to. */
  get current(): string | undefined {
    return this.#last.id;
  }

  /** Edits in a row with the same name, and no long pause, are one step. */
  next(name?: string): string | undefined {
    const { id, name: lastName, at } = this.#last;
    const continues = name === lastName && Date.now() - at < SERIES_MS;
    this.#last = { name, id: name && (continues ? id : newId()), at: Date.now() };
    return this.#last.id;
  }

  /** The step stays open, for what a box saves as it goes away. */
  endEditing(): void {
    this.#left = this.#last.id;
  }

  /** A second visit to a node is a step of its own. */
  beginEditing(): void {
    if (this.#left === this.#last.id) this.next();
  }
}

export function undoOrRedo(
  editor: { client: Client; journal: Journal; series: Series },
  way: "undo" | "redo",
): void {
  const { client, journal, series } = editor;
  // A click on the button leaves the focus in a box, whose draft has to be saved first.
  const box = document.activeElement;
  if (box instanceof HTMLInputElement || box instanceof HTMLTextAreaElement) box.blur();
  if (client.status === "offline" && !(way === "undo" ? client.canUndo : client.canRedo)) {
    toast(`Nothing to ${way} while offline`);
    return;
  }
  series.next(); // What is typed next is a step of its own.
  journal
    .own(() => client[way]())
    .then(
      (reversal) => reportSkipped(editor, reversal),
      (error: HubError) =>
        error.code === "NOTHING_TO_UNDO"
          ? toast(`Nothing to ${way}`)
          : toastError(`The ${way} failed`)(error),
    );
}

export function reportSkipped(
  { client }: { client: Client },
  { skipped, skipped_count }: Reversal,
): void {
  const [first] = skipped;
  if (!first) return;
  const node = first.kind === "node" ? client.nodes.get(first.id) : undefined;
  const what = node ? `“${nameOf(node)}”` : first.kind === "node" ? "A node" : "An edge";
  const more = skipped_count > 1 ? `, and ${formatCount(skipped_count - 1, "more thing")}` : "";
  toast("Some changes were not reversed", {
    detail: `${what}${more}. ${first.actor ?? "Someone else"} has changed or used it since.`,
    isError: true,
  });
}
