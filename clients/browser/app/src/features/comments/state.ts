// What the pins and the panel share.

import type { CommentThread, LiveComments, NewAnchor } from "@canvas-hub/client";
import { createStore, useStore } from "zustand";
import type { Editor } from "../../plugin-api/index.ts";
import { errorMessage, onLink, perEditor, toast, useEditor } from "../../plugin-api/index.ts";
import { showAnchor } from "./anchors.ts";

export const PANEL = "hub:comments";
/** The key of the text for a thread that does not exist yet. */
export const NEW = "";

export type Filter = "open" | "resolved" | "all" | "mentions" | "own" | "selection";

interface CommentsState {
  /** What a new thread is being written about. */
  draft: NewAnchor | null;
  focused: string | null;
  filter: Filter;
  /** What is typed and not yet posted, by thread. It outlasts the panel and a reload. */
  texts: Record<string, string>;
}

export const stateOf = perEditor((editor) => {
  const { identity, meta } = editor.client;
  const key = `canvas-hub comment drafts 1 ${identity.id} ${meta.slug}`;
  const store = createStore<CommentsState>(() => ({
    draft: null,
    focused: null,
    filter: "open",
    texts: {},
    ...attempt(() => JSON.parse(sessionStorage.getItem(key) ?? "{}")),
  }));
  store.subscribe(({ draft, texts }) =>
    attempt(() =>
      Object.keys(texts).length
        ? sessionStorage.setItem(key, JSON.stringify({ draft, texts }))
        : sessionStorage.removeItem(key),
    ),
  );
  return store;
});

/** A browser may deny a page its storage. */
function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

export function useComments<Part>(select: (state: CommentsState) => Part): Part {
  return useStore(stateOf(useEditor()), select);
}

export function setText(editor: Editor, key: string, text: string): void {
  const { [key]: _, ...others } = stateOf(editor).getState().texts;
  stateOf(editor).setState({ texts: text ? { ...others, [key]: text } : others });
}

/** With the name that a guest's comments get. */
export function liveOf(editor: Editor): LiveComments {
  const live = editor.client.comments.live();
  live.name = editor.collaborators.ownName;
  return live;
}

export { useLiveComments as useLive } from "@canvas-hub/react";

export function startThread(editor: Editor, draft: NewAnchor): void {
  stateOf(editor).setState({ draft, focused: null });
  editor.set({ panel: PANEL, editing: null });
}

export function focusThread(editor: Editor, { id }: CommentThread): void {
  stateOf(editor).setState({ focused: id });
  editor.set({ panel: PANEL });
}

export function watchComments(editor: Editor): void {
  const live = editor.client.comments.live();
  live.on("refused", ({ change: { input }, error }) => {
    const reason = error.code === "ACCESS_DENIED" ? NO_ACCESS : errorMessage(error);
    if (input.body) editor.journal.offerText("Comment", input.body, reason);
    else toast("Your change to a comment was undone", { detail: reason, isError: true });
  });
  live.on("change", () => offerOrphans(editor));
  editor.store.subscribe(
    (now, before) => before.mayComment && !now.mayComment && offerOrphans(editor),
  );
  const warn = (event: Event) =>
    live.pending.length && !live.isPersistent && event.preventDefault();
  addEventListener("beforeunload", warn, { signal: editor.signal });
  onLink(editor, "thread", (id) => openLinked(editor, id));
}

const NO_ACCESS = "You may no longer comment in this workspace.";

/** Text whose box has gone, with its thread or with the right to comment. */
function offerOrphans(editor: Editor): void {
  const { threads, isLoaded } = editor.client.comments.live();
  if (editor.client.isClosed) return;
  for (const [key, text] of Object.entries(stateOf(editor).getState().texts)) {
    const isGone = isLoaded && key !== NEW && !threads.some(({ id }) => id === key);
    if (editor.state.mayComment && !isGone) continue;
    editor.journal.offerText("Comment", text, isGone ? "Its thread was deleted." : NO_ACCESS);
    setText(editor, key, "");
  }
}

function openLinked(editor: Editor, id: string): void {
  const live = editor.client.comments.live();
  const stop = live.on("change", look);
  function look() {
    const thread = live.threads.find((each) => each.id === id);
    if (!thread && !live.isLoaded) return;
    stop();
    if (!thread)
      return toast("That thread is gone", { detail: "Its comments were deleted.", isError: true });
    if (!thread.anchor.place) showAnchor(editor, thread.anchor);
    focusThread(editor, thread);
  }
  look();
}
