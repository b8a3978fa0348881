// What a browser stores for a workspace across reloads: pending commands, and the state that they
// were made against. All tabs share it. A command's id ensures that it is applied once.

import { type DBSchema, type IDBPDatabase, openDB } from "idb";
import { forgetThreads } from "./comment-store.ts";
import type { ConfirmedState } from "./replica.ts";
import { socketUrl } from "./transport.ts";
import type { HubEvent, Identity, Write } from "./types.ts";
import { forgetCopies } from "./yjs-copies.ts";

const DATABASE = "canvas-hub";
const FORMAT = 2;
const MAX_STATES = 16;
const MAX_SAVED_ITEMS = 50_000;
const OPEN_MS = 3000;

export interface SavedState extends ConfirmedState {
  identity: Identity;
}

// These names are part of the stored format. `place` is a workspace's socket URL, and `holder` is
// the id of the identity that made the command.
interface StoreSchema extends DBSchema {
  commands: {
    key: number;
    value: { place: string; holder: string; write: Write };
    indexes: { owner: [string, string]; command: [string, string] };
  };
  states: { key: string; value: SavedState & { savedAt: number }; indexes: { age: number } };
  /** The events since a state, keyed by the workspace's URL and the last event's version. */
  events: { key: [string, number]; value: HubEvent[] };
}

function openDatabase(): Promise<IDBPDatabase<StoreSchema>> {
  return openDB<StoreSchema>(DATABASE, FORMAT, {
    upgrade(database, from) {
      database.createObjectStore("events");
      if (from > 0) return;
      const commands = database.createObjectStore("commands", { autoIncrement: true });
      commands.createIndex("owner", ["place", "holder"]);
      commands.createIndex("command", ["place", "write.id"]);
      database.createObjectStore("states").createIndex("age", "savedAt");
    },
    // A later version of the SDK, in another tab, must be able to upgrade it.
    blocking: (_from, _to, event) => (event.target as IDBDatabase).close(),
  });
}

function eventsOf(url: string): IDBKeyRange {
  return IDBKeyRange.bound([url], [url, []]);
}

/** Its methods never reject: without storage, the client goes on from memory. */
export class OfflineStore {
  hasFailed = false;
  readonly #database: IDBPDatabase<StoreSchema>;
  readonly #url: string;

  /** `url` is the workspace's socket URL. Returns null if IndexedDB is not available. */
  static async open(url: string): Promise<OfflineStore | null> {
    if (!globalThis.indexedDB) return null;
    const tooLate = new Promise<null>((resolve) => setTimeout(resolve, OPEN_MS, null));
    const opening = async () => new OfflineStore(await openDatabase(), url);
    return Promise.race([opening().catch(() => null), tooLate]);
  }

  private constructor(database: IDBPDatabase<StoreSchema>, url: string) {
    this.#database = database;
    this.#url = url;
  }

  addCommand(holder: string, write: Write): Promise<void> {
    return this.#orWarn(async () => {
      const transaction = this.#database.transaction("commands", "readwrite");
      const adding = transaction.store.add({ place: this.#url, holder, write });
      transaction.commit(); // Left to itself it would wait for this page, which may be closing.
      await Promise.all([adding, transaction.done]);
    });
  }

  removeCommands(ids: string[]): Promise<void> {
    return this.#orWarn(async () => {
      const { store, done } = this.#database.transaction("commands", "readwrite");
      const dropOne = async (id: string) => {
        const keys = await store.index("command").getAllKeys([this.#url, id]);
        await Promise.all(keys.map((key) => store.delete(key)));
      };
      await Promise.all([...ids.map(dropOne), done]);
    });
  }

  /** In the order in which they were made. */
  async writesOf(holder: string): Promise<Write[]> {
    const found = await this.#orWarn(() =>
      this.#database.getAllFromIndex("commands", "owner", [this.#url, holder]),
    );
    return found?.map((each) => each.write) ?? [];
  }

  /** How many commands each identity has left here. */
  async countsByIdentity(): Promise<Map<string, number>> {
    const everyone = IDBKeyRange.bound([this.#url], [this.#url, []]);
    const found = await this.#orWarn(() =>
      this.#database.getAllFromIndex("commands", "owner", everyone),
    );
    const counts = new Map<string, number>();
    for (const { holder } of found ?? []) counts.set(holder, (counts.get(holder) ?? 0) + 1);
    return counts;
  }

  /** Move one identity's commands to another identity, or delete them if `to` is null. */
  reassign(from: string, to: string | null): Promise<void> {
    return this.#orWarn(async () => {
      const { store, done } = this.#database.transaction("commands", "readwrite");
      const change = async () => {
        for await (const cursor of store.index("owner").iterate([this.#url, from])) {
          await (to === null ? cursor.delete() : cursor.update({ ...cursor.value, holder: to }));
        }
      };
      await Promise.all([change(), done]);
    });
  }

  savedState(): Promise<SavedState | undefined> {
    return this.#orWarn(async () => {
      const transaction = this.#database.transaction(["states", "events"]);
      const [state, events] = await Promise.all([
        transaction.objectStore("states").get(this.#url),
        transaction.objectStore("events").getAll(eventsOf(this.#url)),
      ]);
      return state && { ...state, events: events.flat() };
    });
  }

  saveEvents(events: HubEvent[]): Promise<void> {
    return this.#orWarn(async () => {
      const transaction = this.#database.transaction("events", "readwrite");
      const putting = transaction.store.put(events, [this.#url, events.at(-1)?.version ?? 0]);
      transaction.commit();
      await Promise.all([putting, transaction.done]);
    });
  }

  /** Pass null to delete the saved state. */
  saveState(state: SavedState | null): Promise<void> {
    return this.#orWarn(async () => {
      // With the commands, so that it comes after the dropping of those whose effect it has.
      const transaction = this.#database.transaction(["states", "events", "commands"], "readwrite");
      const states = transaction.objectStore("states");
      const fits = state && state.nodes.length + state.edges.length <= MAX_SAVED_ITEMS;
      const changes = [
        fits ? states.put({ ...state, savedAt: Date.now() }, this.#url) : states.delete(this.#url),
        transaction.objectStore("events").delete(eventsOf(this.#url)),
      ];
      transaction.commit();
      await Promise.all([...changes, transaction.done, this.#forgetOldest()]);
    });
  }

  /** Transactions that have started still finish. */
  close(): void {
    this.#database.close();
  }

  async #forgetOldest(): Promise<void> {
    const transaction = this.#database.transaction(["states", "events"], "readwrite");
    const states = transaction.objectStore("states");
    const forget = async () => {
      for (const url of (await states.index("age").getAllKeys()).slice(0, -MAX_STATES))
        await Promise.all([
          states.delete(url),
          transaction.objectStore("events").delete(eventsOf(url)),
        ]);
    };
    await Promise.all([forget(), transaction.done]);
  }

  async #orWarn<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!this.hasFailed) console.warn("Canvas Hub cannot keep edits in this browser", error);
      this.hasFailed = true;
      return undefined;
    }
  }
}

/** Count, for each identity, the edits to a workspace that this browser has not yet saved. */
export async function unsentEdits(
  url: string | URL,
  workspace: string,
): Promise<Map<string, number>> {
  const store = await OfflineStore.open(socketUrl(url, workspace));
  const countsByIdentity = await store?.countsByIdentity();
  store?.close();
  return countsByIdentity ?? new Map();
}

/** List the hub's workspaces that this browser can open offline, the most recent first. */
export async function keptWorkspaces(
  url: string | URL,
): Promise<{ slug: string; title: string; savedAt: number }[]> {
  if (!globalThis.indexedDB) return [];
  const [database, prefix] = [await openDatabase(), `${socketUrl(url, null)}/`];
  const kept = [];
  try {
    const urls = IDBKeyRange.bound(prefix, `${prefix}\uffff`);
    for await (const { value } of database.transaction("states").store.iterate(urls))
      kept.push({ slug: value.meta.slug, title: value.meta.title, savedAt: value.savedAt });
  } finally {
    database.close();
  }
  return kept.sort((one, other) => other.savedAt - one.savedAt);
}

/** Remove this origin's offline copies of canvases, as on signing out. Unsent edits are kept. */
export async function forgetCanvases(): Promise<void> {
  if (!globalThis.indexedDB) return;
  forgetCopies();
  const database = await openDatabase();
  await Promise.all([database.clear("states"), database.clear("events")]).finally(() =>
    database.close(),
  );
  await forgetThreads();
}
