import type { OperationInput } from "./operations.ts";
import { callUntilAnswered, subscribeUntilEnded } from "./retries.ts";
import type { Session } from "./session.ts";
import type { Item, Output } from "./type-helpers.ts";

export type InboxPage = Output<"inbox.list">;
export type InboxItem = Item<InboxPage["items"]>;

export interface InboxFilter {
  workspace?: string;
  kind?: InboxItem["kind"];
  /** Ends the iteration. */
  signal?: AbortSignal;
}

/** `Connection.inbox`: your mentions, replies and invitations. */
export class Inbox {
  readonly #session: Session;

  constructor(session: Session) {
    this.#session = session;
  }

  /** The newest first, with the counts of what is unread. */
  list(options: OperationInput<"inbox.list"> = {}): Promise<InboxPage> {
    return this.#session.calls.call("inbox.list", options, {});
  }

  /** These items, or all. */
  async markRead(ids?: string[]): Promise<void> {
    await callUntilAnswered(this.#session, "inbox.mark_read", { ids });
  }

  /** Iterate over what is unread: at once, after each change, and after a reconnect. */
  watch({ workspace, kind, signal }: InboxFilter = {}): AsyncGenerator<InboxPage, void> {
    return subscribeUntilEnded(this.#session, "inbox.watch", { only: workspace, kind }, signal);
  }

  /**
   * Iterate over the unread items, the oldest first, and wait for more. Each is marked as read when
   * you ask for the next. So none is missed while you are away, and after a crash the last one
   * comes again.
   */
  async *unread(filter: InboxFilter = {}): AsyncGenerator<InboxItem, void> {
    for (;;) {
      // A new call each time, as what an open one has sent ahead is out of date by then.
      let items: InboxItem[] = [];
      for await ({ items } of this.watch(filter)) if (items.length) break;
      if (!items.length) return;
      for (const item of items) {
        yield item;
        if (this.#session.ended && !this.#session.failure) return;
        await this.markRead([item.id]);
      }
    }
  }
}
