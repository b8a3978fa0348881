import type { CommentThread, NewAnchor } from "./comment-changes.ts";
import { Inbox, type InboxItem } from "./inbox.ts";
import { LiveComments } from "./live-comments.ts";
import { callUntilAnswered } from "./retries.ts";
import type { Output } from "./type-helpers.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

export type CommentChanged = Output<"comments.create">;

export interface CommentOptions {
  /** The ids to notify. By default, each `@id` in the body. */
  mentions?: string[];
  /** With an idempotency key, a repeat changes nothing. */
  key?: string;
}

/** `Client.comments`. A change waits out a lost connection, and lands once. */
export class Comments {
  readonly #session: WorkspaceSession;
  readonly #flush: () => Promise<void>;
  #live: LiveComments | undefined;

  constructor(session: WorkspaceSession, flush: () => Promise<void>) {
    this.#session = session;
    this.#flush = flush;
  }

  /** The threads for a user interface: kept in sync, and usable offline. */
  live(): LiveComments {
    this.#live ??= new LiveComments(this.#session, this.#flush, (thread) => this.list({ thread }));
    return this.#live;
  }

  /** Start a thread on a node, its row or its text, a place in a PDF, or a point. */
  async create(
    body: string,
    { key, ...fields }: NewAnchor & CommentOptions = {},
  ): Promise<CommentChanged> {
    await this.#flush();
    return this.#change("create", { ...fields, body }, key);
  }

  /** Reply in a thread, or to a mention. A mention that comes again is answered only once. */
  reply(
    to: string | InboxItem,
    body: string,
    { key, mentions }: CommentOptions = {},
  ): Promise<CommentChanged> {
    const where =
      typeof to === "string"
        ? { thread: to }
        : { thread: to.thread, id: key ? null : `re-${to.id}` };
    return this.#change("create", { ...where, body, mentions }, key);
  }

  /** Every thread that matches, the oldest first. */
  async list(
    filter: { node?: string; thread?: string; resolved?: boolean } = {},
  ): Promise<CommentThread[]> {
    const threads: CommentThread[] = [];
    let after: number | null = null;
    do {
      const input: object = { ...filter, after };
      const page = await this.#session.calls.call<Output<"comments.list">>(
        "comments.list",
        input,
        {},
      );
      threads.push(...page.threads);
      after = page.next;
    } while (after !== null);
    return threads;
  }

  edit(comment: string, body: string): Promise<CommentChanged> {
    return this.#change("edit", { comment, body });
  }

  /** With `moderate`, an owner deletes someone else's. */
  delete(comment: string, { moderate }: { moderate?: boolean } = {}): Promise<CommentChanged> {
    return this.#change("delete", { comment, moderate });
  }

  resolve(thread: string): Promise<CommentChanged> {
    return this.#change("resolve", { thread });
  }

  reopen(thread: string): Promise<CommentChanged> {
    return this.#change("reopen", { thread });
  }

  /** As `Inbox.unread`, for the comments in this workspace that mention you. */
  mentions({ signal }: { signal?: AbortSignal } = {}): AsyncGenerator<InboxItem, void> {
    const workspace = this.#session.replica.meta.slug;
    return new Inbox(this.#session).unread({ workspace, kind: "mention", signal });
  }

  #change(name: string, input: object, key?: string): Promise<CommentChanged> {
    return callUntilAnswered(this.#session, `comments.${name}`, input, key);
  }
}
