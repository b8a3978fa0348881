// Links to a place in a workspace, such as /w/plant?node=pump.

import { pageOf } from "../hub.ts";
import { typeOf } from "../registry/nodeTypes.ts";
import { copyText } from "../ui/copy.ts";
import { toast, toastError } from "../ui/Toasts.tsx";
import type { Editor } from "./editor.ts";

/** Calls `go` with the parameter's value when the canvas opens at such a link, or is sent to one. */
export function onLink(editor: Editor, parameter: string, go: (value: string) => void): void {
  function check() {
    const url = new URL(location.href);
    const value = url.searchParams.get(parameter);
    if (
      value === null ||
      editor.signal.aborted ||
      !url.href.startsWith(`${pageOf(editor.client.meta.slug)}?`)
    )
      return;
    // So that a reload stays where the user has gone since.
    url.searchParams.delete(parameter);
    history.replaceState(null, "", url);
    go(value);
  }
  void editor.camera.ready.then(check);
  addEventListener("popstate", check, { signal: editor.signal });
}

export function copyLink(editor: Editor, at: Record<string, string>): void {
  copyText(pageOf(editor.client.meta.slug, at)).then(
    () => toast("Link copied", { detail: "It works for those who have access to this workspace." }),
    toastError("The link was not copied"),
  );
}

export function goToNode(editor: Editor, id: string): void {
  if (!editor.canvas.nodes.has(id)) {
    toast("That node is not on the canvas", { detail: "It may have been deleted.", isError: true });
    return;
  }
  editor.camera.reveal(id);
  editor.select([editor.scene.visibleIdOf(id)]);
  const holder = editor.canvas.nodes.get(editor.scene.visibleIdOf(id));
  if (holder && holder.id !== id) typeOf(holder).reveal?.(editor, id);
}
