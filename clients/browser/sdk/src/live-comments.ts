import { Backoff } from "./backoff.ts";
import {
  type CommentChange,
  type CommentThread,
  type NewAnchor,
  withChange,
} from "./comment-changes.ts";
import { CommentStore } from "./comment-store.ts";
import { Emitter, type Unsubscribe } from "./emitter.ts";
import { HubError, invalid, limitExceeded } from "./errors.ts";
import { pauseOrThrow } from "./retries.ts";
import type { HubEvent } from "./types.ts";
import { newId } from "./values.ts";
import { ACCESS_LOST, type WorkspaceSession } from "./workspace-session.ts";

const MAX_PENDING = 1000;
const MAX_BODY_LENGTH = 10_000;
// With more threads than this to fetch, it fetches all.
const MAX_STALE = 10;
const COMMENT_EVENT = /^(Comment(Added|Edited|Deleted)|Thread(Resolved|Reopened))$/;

export interface LiveCommentEvents {
  /** `threads` or `pending` changed. */
  change: readonly CommentThread[];
  /** The hub refused a change, which has been taken back. Its input has the text. */
  refused: { change: CommentChange; error: HubError };
}

/**
 * A workspace's threads, kept in sync. A change shows at once and is sent when the hub can be
 * reached. In a browser it survives a reload. Get it from `Client.comments.live()`.
 */
export class LiveComments {
  /** The oldest first, with pending changes applied. A thread is a new object when it changes. */
  threads: readonly CommentThread[] = [];
  /** Whether `threads` has been read from the hub yet. */
  isLoaded = false;
  /** What others see as the author of your comments, if you have no account. */
  name: string | undefined;
  readonly #session: WorkspaceSession;
  readonly #flush: () => Promise<void>;
  readonly #list: (thread?: string) => Promise<CommentThread[]>;
  readonly #store: CommentStore | null;
  readonly #listeners = new Emitter<LiveCommentEvents>();
  #confirmed: readonly CommentThread[] = [];
  #pending: CommentChange[] = [];
  #holder: string | null = null;
  #stale: Set<string> | "all" = "all";
  #isSyncing = false;

  constructor(
    session: WorkspaceSession,
    flush: () => Promise<void>,
    list: (thread?: string) => Promise<CommentThread[]>,
  ) {
    [this.#session, this.#flush, this.#list] = [session, flush, list];
    this.#store = session.storedUrl === null ? null : new CommentStore(session.storedUrl);
    session.listeners.on("event", (event) => this.#note(event));
    session.listeners.on("status", () => void this.#sync());
    session.lifecycle.on("end", (failure) => {
      if (failure && ACCESS_LOST.test(failure.code)) void this.#store?.saveThreads(null);
      this.#store?.close();
    });
    void this.#sync();
  }

  /** The changes that the hub has not yet confirmed. */
  get pending(): readonly CommentChange[] {
    return this.#pending;
  }

  /** Whether pending changes would survive a reload. */
  get isPersistent(): boolean {
    return this.#store?.isWorking ?? false;
  }

  on<Kind extends keyof LiveCommentEvents>(
    kind: Kind,
    listener: (value: LiveCommentEvents[Kind]) => void,
  ): Unsubscribe {
    return this.#listeners.on(kind, listener);
  }

  /** Start a thread, and get its id. Each `@id` in the body is notified. */
  create(body: string, anchor: NewAnchor = {}): string {
    const id = newId();
    this.#queue("create", { ...anchor, id, body, name: this.name });
    return id;
  }

  reply(thread: string, body: string): string {
    const id = newId();
    this.#queue("create", { thread, id, body, name: this.name });
    return id;
  }

  edit(comment: string, body: string): void {
    this.#queue("edit", { comment, body });
  }

  /** With `moderate`, an owner deletes someone else's. */
  delete(comment: string, { moderate }: { moderate?: boolean } = {}): void {
    this.#queue("delete", { comment, moderate });
  }

  resolve(thread: string): void {
    this.#queue("resolve", { thread });
  }

  reopen(thread: string): void {
    this.#queue("reopen", { thread });
  }

  #queue(name: CommentChange["name"], input: CommentChange["input"]): void {
    const { ended, identity } = this.#session;
    if (ended) throw ended;
    if (input.body?.trim() === "") throw invalid("a comment must not be empty");
    if ([...(input.body ?? "")].length > MAX_BODY_LENGTH)
      throw limitExceeded("max_comment_length", MAX_BODY_LENGTH, "the comment is too long");
    if (this.#pending.length >= MAX_PENDING)
      throw limitExceeded("max_pending", MAX_PENDING, "too many comments are waiting for the hub");
    const change = { key: newId(), name, input, at: Date.now() / 1000 };
    this.#pending = [...this.#pending, change];
    void this.#store?.add(identity.id, change);
    this.#show();
    void this.#sync();
  }

  #note({ type, payload }: HubEvent): void {
    const thread = COMMENT_EVENT.test(type) && (payload as { thread_id?: unknown }).thread_id;
    if (typeof thread === "string") this.#markStale(thread);
    else if (type === "Resynced") this.#stale = "all";
    else return;
    void this.#sync();
  }

  #markStale(thread: string): void {
    if (this.#stale !== "all" && this.#stale.add(thread).size > MAX_STALE) this.#stale = "all";
  }

  /** One step at a time, so that changes keep their order and no old answer replaces a newer. */
  async #sync(): Promise<void> {
    if (this.#isSyncing) return;
    this.#isSyncing = true;
    const [session, backoff] = [this.#session, new Backoff(Infinity)];
    try {
      while (!session.ended) {
        try {
          if (this.#holder !== session.identity.id) await this.#restore(session.identity.id);
          else if (!session.replica.isLive) break;
          else if (this.#stale === "all" || this.#stale.size) await this.#refresh();
          else if (this.#pending[0]) await this.#send(this.#pending[0]);
          else break;
          backoff.reset();
        } catch (error) {
          await pauseOrThrow(session, error, backoff);
        }
      }
    } catch (error) {
      if (!session.ended) console.warn("The comments cannot be read", error);
    } finally {
      this.#isSyncing = false;
    }
  }

  /** What another identity left here stays stored for it, and is not sent in this one's name. */
  async #restore(holder: string): Promise<void> {
    if (this.#holder !== null) this.#pending = [];
    this.#holder = holder;
    const stored = (await this.#store?.changesOf(holder)) ?? [];
    if (!this.isLoaded) this.#confirmed = (await this.#store?.savedThreads()) ?? [];
    const isNew = ({ key }: CommentChange) => !stored.some((each) => each.key === key);
    this.#pending = [...stored, ...this.#pending.filter(isNew)];
    this.#show();
  }

  async #refresh(): Promise<void> {
    const stale = this.#stale;
    this.#stale = new Set();
    try {
      const ids = stale === "all" ? [undefined] : [...stale];
      const fresh = (await Promise.all(ids.map(this.#list))).flat();
      const kept = stale === "all" ? [] : this.#confirmed.filter(({ id }) => !stale.has(id));
      this.#confirmed = [...kept, ...fresh].sort((one, other) => one.opened_at - other.opened_at);
    } catch (error) {
      this.#stale = "all";
      throw error;
    }
    this.isLoaded = true;
    if (!this.#session.ended) void this.#store?.saveThreads(this.#confirmed);
    this.#show();
  }

  async #send(change: CommentChange): Promise<void> {
    const [session, { name, input, key }] = [this.#session, change];
    let refusal: HubError | undefined;
    try {
      if (input.node) await this.#flush(); // The node itself may still be waiting.
      if (this.#holder !== session.identity.id || !session.replica.isLive) return;
      const done = await session.calls.call<{ thread: string }>(`comments.${name}`, input, { key });
      this.#confirmed = withChange(this.#confirmed, change, session.identity);
      this.#markStale(done.thread);
    } catch (error) {
      // A token that has ended closes the socket too, and its holder may come back.
      const isFinal = error instanceof HubError && !/^(UNAUTHENTICATED|TOKEN_)/.test(error.code);
      if (!isFinal || error.retryable || session.ended) throw error;
      refusal = error;
    }
    this.#pending = this.#pending.filter((each) => each !== change);
    this.#show();
    if (refusal) this.#listeners.emit("refused", { change, error: refusal });
    await this.#store?.remove(change);
  }

  #show(): void {
    const { identity } = this.#session;
    this.threads = this.#pending
      .reduce((threads, change) => withChange(threads, change, identity), this.#confirmed)
      .filter(({ comments }) => comments.some(({ body }) => body !== null));
    this.#listeners.emit("change", this.threads);
  }
}
