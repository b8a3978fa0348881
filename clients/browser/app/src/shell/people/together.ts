// What keeps an open canvas in step with the people around it.

import type { Editor } from "../editor/editor.ts";
import { isEnabled } from "../registry/extensions.ts";
import { toast } from "../ui/Toasts.tsx";
import { readNames } from "./names.ts";

const NAMES_PAUSE_MS = 2000;
const MAX_ASKED = 1000;

/** It reads them again when someone appears whose id it has not yet looked for. */
export function keepNames(editor: Editor): void {
  const { client } = editor;
  const asked = new Set<string>();
  let timer: number | undefined;
  async function read() {
    const names = await readNames(client, isEnabled("accounts")).catch(() => null);
    if (names?.size) editor.set({ names });
  }
  function note(id: string) {
    if (asked.has(id) || editor.state.names.has(id) || asked.size >= MAX_ASKED) return;
    asked.add(id);
    if (timer !== undefined) return;
    timer = window.setTimeout(() => {
      timer = undefined;
      if (!client.isClosed) void read();
    }, NAMES_PAUSE_MS);
  }
  for (const { id } of client.peers.values()) asked.add(id);
  asked.add(client.identity.id);
  client.on("peers", (peers) => {
    for (const { id } of peers.values()) note(id);
  });
  void read();
}

/** Moves the view with that of `state.following`, until the user moves it or that person leaves. */
export function keepFollowing(editor: Editor): void {
  let shown = "";
  editor.store.subscribe(({ following, collaborators }, before) => {
    if (following !== before.following) shown = "";
    if (following === null) return;
    const leader = collaborators.find(({ session }) => session === following);
    if (!leader) editor.set({ following: null });
    else if (leader.view && shown !== JSON.stringify(leader.view)) {
      shown = JSON.stringify(leader.view);
      editor.camera.frame(leader.view);
    }
  });
  function stop(event: Event) {
    const isOnCanvas =
      event instanceof KeyboardEvent
        ? /^(Escape|Arrow)/.test(event.key)
        : (event.target as Element).closest?.(".surface, .navigator");
    if (!isOnCanvas || editor.state.following === null) return;
    editor.set({ following: null });
    editor.collaborators.share();
  }
  for (const type of ["pointerdown", "wheel", "keydown"])
    addEventListener(type, stop, { capture: true, passive: true, signal: editor.signal });
}

export function announceRoleChanges(editor: Editor): void {
  const { client } = editor;
  const describe = () =>
    client.may("write") ? "edit" : client.may("comment") ? "comment on" : "view";
  let last = describe();
  client.on("status", () => {
    if (client.isClosed || last === describe()) return;
    last = describe();
    if (!client.may("write")) editor.set({ editing: null });
    toast("Your role has changed", { detail: `You can now ${last} this workspace.` });
  });
}
