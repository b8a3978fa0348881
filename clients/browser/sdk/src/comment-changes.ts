// The changes to threads, and how each looks before the hub has confirmed it.

import type { OperationInput } from "./operations.ts";
import type { Item, Output } from "./type-helpers.ts";
import type { Identity } from "./types.ts";

export type CommentThread = Item<Output<"comments.list">["threads"]>;
export type ThreadComment = Item<CommentThread["comments"]>;
export type ThreadAnchor = CommentThread["anchor"];

/** What a new thread is about. With no field, it is the whole workspace. */
export type NewAnchor = Pick<
  OperationInput<"comments.create">,
  "node" | "row" | "text" | "place" | "x" | "y"
>;

/** A call of `comments.<name>`. It is stored in the browser, so only add fields. */
export interface CommentChange {
  /** Its idempotency key. */
  key: string;
  name: "create" | "edit" | "delete" | "resolve" | "reopen";
  input: NewAnchor & {
    id?: string;
    thread?: string;
    comment?: string;
    body?: string;
    name?: string;
    moderate?: boolean;
  };
  at: number;
}

/** The same threads if it has landed already, or can no longer apply. */
export function withChange(
  threads: readonly CommentThread[],
  { name, input, at }: CommentChange,
  identity: Identity,
): readonly CommentThread[] {
  const id = input.id ?? input.comment;
  const holder = threads.find(({ comments }) => comments.some((each) => each.id === id));
  const changed = (which: string | undefined, change: (old: CommentThread) => object) =>
    threads.map((each) => (each.id === which ? { ...each, ...change(each) } : each));
  if (name === "resolve" || name === "reopen") {
    const resolved = name === "resolve";
    const [resolved_by, resolved_at] = resolved ? [identity.id, at] : [null, null];
    return changed(input.thread, () => ({ resolved, resolved_by, resolved_at }));
  }
  if (name !== "create") {
    const fields = name === "edit" ? { body: input.body, edited_at: at } : { body: null };
    return changed(holder?.id, ({ comments }) => ({
      comments: comments.map((each) => (each.id === id ? { ...each, ...fields } : each)),
    }));
  }
  if (holder || id === undefined) return threads;
  const comment: ThreadComment = {
    id,
    author: identity.id,
    author_name: input.name ?? null,
    by_member: identity.scopes.includes("member"),
    body: input.body ?? "",
    mentions: [],
    posted_at: at,
    edited_at: null,
  };
  if (input.thread)
    return changed(input.thread, (old) => ({ comments: [...old.comments, comment] }));
  const unresolved = { resolved: false, resolved_by: null, resolved_at: null };
  const about = { id, node: input.node ?? null, anchor: anchorOf(input), opened_at: at };
  return [...threads, { ...about, ...unresolved, comments: [comment] }];
}

/** As the hub will list it, as far as that can be known here. */
export function anchorOf({ node, row, text, place, x, y }: NewAnchor): ThreadAnchor {
  const [quote, start] = [text?.quote ?? "", text?.start ?? 0];
  const context = { before: text?.before ?? "", after: text?.after ?? "" };
  return {
    node,
    row: row == null ? undefined : String(row),
    text: text && {
      field: text.field ?? "text",
      quote,
      ...context,
      start,
      end: start + quote.length,
    },
    place: place && {
      ...place,
      bbox: place.bbox ? [...place.bbox] : null,
      quote: place.quote ?? null,
    },
    x,
    y,
  };
}
