// `@canvas-hub/client/yjs`: documents for Tiptap and other Yjs editors, with the stock providers.

import { fetchUpdates, IndexeddbPersistence } from "y-indexeddb";
import { WebsocketProvider } from "y-websocket";
import * as Y from "yjs";
import { Backoff } from "./backoff.ts";
import { ACCESS_LOST, type WorkspaceSession } from "./workspace-session.ts";
import { yjsArguments } from "./yjs-arguments.ts";
import {
  forgetCopies,
  forgetOldCopies,
  isUnsent,
  listCopies,
  markCopy,
  nameOf,
  type YjsCopy,
} from "./yjs-copies.ts";

const CHECK_MS = 30_000;
// After this long, edits that the hub refuses wait in the browser for the next visit.
const DELIVERY_MS = 60_000;

export interface YjsDocument {
  readonly doc: Y.Doc;
  readonly provider: WebsocketProvider;
  /** Edits that the hub still lacks are sent all the same. */
  close(): void;
}

/**
 * Get it from `client.use(YjsDocuments)`. A document is connected whenever the client is, and is
 * kept in the browser. Edits from an earlier visit are sent, whether or not it is opened again.
 */
export class YjsDocuments {
  readonly #session: WorkspaceSession;
  readonly #entries = new Map<string, Entry>();

  constructor(session: WorkspaceSession) {
    this.#session = session;
    session.listeners.on("status", () => this.#follow());
    session.listeners.on("change", () => this.#follow());
    session.listeners.on("redacted", (items) => {
      const isRedacted = ({ node }: YjsCopy) => items.some(({ id }) => id === node);
      forgetCopies(this.#copies().filter((it) => isRedacted(it) && !this.#entries.has(nameOf(it))));
    });
    session.lifecycle.on("end", (failure) => {
      for (const entry of [...this.#entries.values()]) entry.destroy();
      if (failure && ACCESS_LOST.test(failure.code)) forgetCopies(this.#copies());
    });
    session.beforeClosing.push(() => Promise.all([...this.#entries.values()].map(finish)));
    forgetOldCopies();
    for (const copy of this.#copies()) {
      const isOurs = nameOf(copy) === nameOf(this.#copyOf(copy.node, copy.field));
      if (isOurs && isUnsent(copy) && !session.ended) this.open(copy.node, copy.field).close();
    }
  }

  /** Open the document at a field of a node. It also works offline. Close it when you are done. */
  open(node: string, field: string): YjsDocument {
    if (this.#session.ended) throw this.#session.ended;
    const copy = this.#copyOf(node, field);
    const name = nameOf(copy);
    const entry =
      this.#entries.get(name) ?? new Entry(this.#session, copy, () => this.#entries.delete(name));
    this.#entries.set(name, entry);
    entry.users++;
    entry.follow();
    let isOpen = true;
    const close = () => {
      if (isOpen && entry.users) entry.users--;
      isOpen = false;
      entry.follow();
    };
    return { doc: entry.doc, provider: entry.provider, close };
  }

  #follow(): void {
    for (const entry of [...this.#entries.values()]) entry.follow();
  }

  #copyOf(node: string, field: string): YjsCopy {
    const { storedUrl, replica, identity } = this.#session;
    const createdAt = replica.meta.created_at;
    return { url: storedUrl ?? "", createdAt, identity: identity.id, node, field };
  }

  #copies(): YjsCopy[] {
    return listCopies().filter(({ url }) => url === this.#session.storedUrl);
  }
}

/** Resolves when the hub has its edits, or the client has ended. */
function finish(entry: Entry): Promise<unknown> {
  return new Promise((resolve) => {
    entry.doc.on("destroy", resolve);
    entry.users = 0;
    entry.follow();
  });
}

/** A document that is open, or has edits to deliver. */
class Entry {
  readonly doc = new Y.Doc();
  readonly provider: WebsocketProvider;
  users = 0;
  readonly #session: WorkspaceSession;
  readonly #copy: YjsCopy;
  readonly #store: IndexeddbPersistence | null;
  #hasUnsent: boolean;
  #isDelivering = false;

  constructor(session: WorkspaceSession, copy: YjsCopy, onDestroy: () => void) {
    [this.#session, this.#copy] = [session, copy];
    this.#store = session.isPersistent ? new IndexeddbPersistence(nameOf(copy), this.doc) : null;
    this.provider = this.#providerOf(this.doc);
    this.#hasUnsent = isUnsent(copy);
    this.#mark(this.#hasUnsent);
    this.doc.on("update", (_, origin) => {
      if (origin !== this.provider && (!this.#store || origin !== this.#store)) this.#mark(true);
    });
    this.doc.on("destroy", onDestroy);
  }

  /** Connects, disconnects or ends, as the client and the users now require. */
  follow(): void {
    if (this.doc.isDestroyed) return;
    if (!this.users && !this.#hasUnsent) {
      this.destroy();
    } else if (!this.#isReachable) {
      if (this.provider.shouldConnect) this.provider.disconnect();
    } else {
      if (!this.provider.shouldConnect) this.provider.connect();
      if (!this.users && !this.#isDelivering)
        this.#deliver().catch((error) => console.warn("A Yjs document cannot be sent", error));
    }
  }

  destroy(): void {
    this.provider.destroy();
    this.doc.destroy();
  }

  get #isReachable(): boolean {
    const { replica, identity, view } = this.#session;
    const isOurs = identity.id === this.#copy.identity;
    return replica.isLive && isOurs && view.shown.nodes.has(this.#copy.node);
  }

  #mark(hasUnsent: boolean): void {
    this.#hasUnsent = hasUnsent;
    if (this.#store) markCopy(this.#copy, hasUnsent);
  }

  async #deliver(): Promise<void> {
    this.#isDelivering = true;
    const backoff = new Backoff(DELIVERY_MS);
    const isDue = () => !this.users && !this.doc.isDestroyed && this.#isReachable;
    await this.#store?.whenSynced;
    for (let delay = backoff.nextDelay(); isDue(); delay = backoff.nextDelay()) {
      if (delay === null) {
        // Without a stored copy this is the only one, so its provider goes on trying.
        if (this.#store) this.destroy();
        return;
      }
      await new Promise((resolve) => setTimeout(resolve, delay));
      const stored = isDue() && (await this.#readFromHub());
      // Another tab may have added to the copy.
      if (stored && isDue() && this.#store) await fetchUpdates(this.#store);
      if (stored && isDue() && Y.snapshotContainsUpdate(stored, Y.encodeStateAsUpdate(this.doc))) {
        this.#mark(false);
        this.destroy();
      }
    }
    this.#isDelivering = false;
  }

  /** The protocol has no acknowledgement, so this joins as a new editor to see what is stored. */
  async #readFromHub(): Promise<Y.Snapshot | null> {
    const doc = new Y.Doc();
    const provider = this.#providerOf(doc);
    provider.awareness.setLocalState(null);
    let timer: ReturnType<typeof setTimeout> | undefined;
    try {
      return await new Promise((resolve) => {
        provider.once("sync", () => resolve(Y.snapshot(doc)));
        provider.once("connection-close", () => resolve(null));
        timer = setTimeout(() => resolve(null), CHECK_MS);
        provider.connect();
      });
    } finally {
      clearTimeout(timer);
      provider.destroy();
      doc.destroy();
    }
  }

  #providerOf(doc: Y.Doc): WebsocketProvider {
    const { serverUrl, room, params } = yjsArguments(
      this.#session,
      this.#copy.node,
      this.#copy.field,
    );
    return new WebsocketProvider(serverUrl, room, doc, {
      params,
      connect: false,
      shouldReconnect: () => true, // The client may have a newer token. If not, it ends this.
      disableBc: true, // Another tab may be another identity's, and would send our edits as its own.
      WebSocketPolyfill: this.#session.transport.WebSocket,
    });
  }
}
