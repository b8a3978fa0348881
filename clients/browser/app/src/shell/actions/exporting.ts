// Exports of the whole workspace, which the hub makes.

import type { Editor } from "../editor/editor.ts";
import { downloadFile } from "../files/blobs.ts";
import { HUB_URL } from "../hub.ts";
import { toast, toastError } from "../ui/Toasts.tsx";

/** False if the hub is away, which it then says. */
export function canExport({ client }: Editor): boolean {
  if (client.status !== "offline") return true;
  toast("Export needs the hub", { detail: "Try again when you are back online.", isError: true });
  return false;
}

/** It waits for this tab's edits to be saved, so that the file has them. */
export function exportWorkspace(editor: Editor, format: "zip" | "canvas" | "json"): void {
  if (!canExport(editor)) return;
  const { client } = editor;
  const url = new URL(`api/workspaces/${client.meta.slug}/export?format=${format}`, HUB_URL);
  client.flush().then(() => downloadFile(url.href, ""), toastError("Nothing was exported"));
}
