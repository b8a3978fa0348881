// What a browser stores of comments: the changes that wait, and the threads as last seen.

import { type DBSchema, type IDBPDatabase, openDB } from "idb";
import type { CommentChange, CommentThread } from "./comment-changes.ts";

const DATABASE = "canvas-hub-comments";
const FORMAT = 1;
const MAX_WORKSPACES = 16;

// These names are part of the stored format. `url` is a workspace's socket URL.
interface StoreSchema extends DBSchema {
  changes: {
    key: number;
    value: { url: string; holder: string; change: CommentChange };
    indexes: { owner: [string, string]; key: string };
  };
  threads: {
    key: string;
    value: { threads: readonly CommentThread[]; savedAt: number };
    indexes: { age: number };
  };
}

function openDatabase(): Promise<IDBPDatabase<StoreSchema>> {
  return openDB<StoreSchema>(DATABASE, FORMAT, {
    upgrade(database) {
      const changes = database.createObjectStore("changes", { autoIncrement: true });
      changes.createIndex("owner", ["url", "holder"]);
      changes.createIndex("key", "change.key");
      database.createObjectStore("threads").createIndex("age", "savedAt");
    },
    blocking: (_from, _to, event) => (event.target as IDBDatabase).close(),
  });
}

/** Its methods never reject: without storage, comments go on from memory. */
export class CommentStore {
  isWorking = true;
  readonly #url: string;
  readonly #database = openDatabase();

  constructor(url: string) {
    this.#url = url;
  }

  add(holder: string, change: CommentChange): Promise<unknown> {
    return this.#orWarn((database) => {
      const transaction = database.transaction("changes", "readwrite");
      const adding = transaction.store.add({ url: this.#url, holder, change });
      transaction.commit(); // Left to itself it would wait for this page, which may be closing.
      return Promise.all([adding, transaction.done]);
    });
  }

  remove({ key }: CommentChange): Promise<unknown> {
    return this.#orWarn(async (database) => {
      const stored = await database.getKeyFromIndex("changes", "key", key);
      if (stored !== undefined) await database.delete("changes", stored);
    });
  }

  /** In the order in which they were made. */
  async changesOf(holder: string): Promise<CommentChange[]> {
    const found = await this.#orWarn((database) =>
      database.getAllFromIndex("changes", "owner", [this.#url, holder]),
    );
    return found?.map((each) => each.change) ?? [];
  }

  async savedThreads(): Promise<readonly CommentThread[] | undefined> {
    return (await this.#orWarn((database) => database.get("threads", this.#url)))?.threads;
  }

  /** Pass null to delete them. */
  saveThreads(threads: readonly CommentThread[] | null): Promise<unknown> {
    return this.#orWarn(async (database) => {
      const { store, done } = database.transaction("threads", "readwrite");
      const save = async () => {
        if (threads?.length) await store.put({ threads, savedAt: Date.now() }, this.#url);
        else await store.delete(this.#url);
        for (const url of (await store.index("age").getAllKeys()).slice(0, -MAX_WORKSPACES))
          await store.delete(url);
      };
      await Promise.all([save(), done]);
    });
  }

  close(): void {
    void this.#orWarn(async (database) => database.close());
  }

  async #orWarn<Result>(
    work: (database: IDBPDatabase<StoreSchema>) => Promise<Result>,
  ): Promise<Result | undefined> {
    try {
      return await work(await this.#database);
    } catch (error) {
      if (this.isWorking) console.warn("Canvas Hub cannot keep comments in this browser", error);
      this.isWorking = false;
      return undefined;
    }
  }
}

export async function forgetThreads(): Promise<void> {
  const database = await openDatabase();
  await database.clear("threads").finally(() => database.close());
}
