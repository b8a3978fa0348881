// What a browser keeps for a workspace across reloads: pending commands, and the state that they
// were made against. All tabs share it, and a command's id makes it land once.

import { type DBSchema, type IDBPDatabase, openDB } from "idb";
import { socketUrl } from "./link.ts";
import type { Confirmed, Write } from "./replica.ts";
import type { HubEvent, Identity } from "./types.ts";

const DATABASE = "canvas-hub";
const FORMAT = 2;
const MAX_STATES = 16;
const MAX_SAVED_ITEMS = 50_000;
const OPEN_MS = 3000;

export interface Saved extends Confirmed {
  identity: Identity;
}

interface Tables extends DBSchema {
  commands: {
    key: number;
    value: { place: string; holder: string; write: Write };
    indexes: { owner: [string, string]; command: [string, string] };
  };
  states: { key: string; value: Saved & { savedAt: number }; indexes: { age: number } };
  /** Those since a state, by its place and the version of the last. */
  events: { key: [string, number]; value: HubEvent[] };
}

function openDatabase(): Promise<IDBPDatabase<Tables>> {
  return openDB<Tables>(DATABASE, FORMAT, {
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

function eventsOf(place: string): IDBKeyRange {
  return IDBKeyRange.bound([place], [place, []]);
}

/** Its methods never reject: without storage, the client goes on from memory. */
export class Shelf {
  hasFailed = false;
  readonly #database: IDBPDatabase<Tables>;
  readonly #place: string;

  /** `place` names the hub and the workspace. Null where there is no IndexedDB to be had. */
  static async open(place: string): Promise<Shelf | null> {
    if (!globalThis.indexedDB) return null;
    const tooLate = new Promise<null>((resolve) => setTimeout(resolve, OPEN_MS, null));
    const opening = async () => new Shelf(await openDatabase(), place);
    return Promise.race([opening().catch(() => null), tooLate]);
  }

  private constructor(database: IDBPDatabase<Tables>, place: string) {
    this.#database = database;
    this.#place = place;
  }

  keep(holder: string, write: Write): Promise<void> {
    return this.#attempt(async () => {
      const transaction = this.#database.transaction("commands", "readwrite");
      const adding = transaction.store.add({ place: this.#place, holder, write });
      transaction.commit(); // Left to itself it would wait for this page, which may be closing.
      await Promise.all([adding, transaction.done]);
    });
  }

  drop(ids: string[]): Promise<void> {
    return this.#attempt(async () => {
      const { store, done } = this.#database.transaction("commands", "readwrite");
      const dropOne = async (id: string) => {
        const keys = await store.index("command").getAllKeys([this.#place, id]);
        await Promise.all(keys.map((key) => store.delete(key)));
      };
      await Promise.all([...ids.map(dropOne), done]);
    });
  }

  /** In the order in which they were made. */
  async writesOf(holder: string): Promise<Write[]> {
    const found = await this.#attempt(() =>
      this.#database.getAllFromIndex("commands", "owner", [this.#place, holder]),
    );
    return found?.map((each) => each.write) ?? [];
  }

  /** How many commands each identity has left here. */
  async holders(): Promise<Map<string, number>> {
    const everyone = IDBKeyRange.bound([this.#place], [this.#place, []]);
    const found = await this.#attempt(() =>
      this.#database.getAllFromIndex("commands", "owner", everyone),
    );
    const counts = new Map<string, number>();
    for (const { holder } of found ?? []) counts.set(holder, (counts.get(holder) ?? 0) + 1);
    return counts;
  }

  /** Give one identity's commands to another, or with null to nobody. */
  handOver(from: string, to: string | null): Promise<void> {
    return this.#attempt(async () => {
      const { store, done } = this.#database.transaction("commands", "readwrite");
      const change = async () => {
        for await (const cursor of store.index("owner").iterate([this.#place, from])) {
          await (to === null ? cursor.delete() : cursor.update({ ...cursor.value, holder: to }));
        }
      };
      await Promise.all([change(), done]);
    });
  }

  savedState(): Promise<Saved | undefined> {
    return this.#attempt(async () => {
      const transaction = this.#database.transaction(["states", "events"]);
      const [state, events] = await Promise.all([
        transaction.objectStore("states").get(this.#place),
        transaction.objectStore("events").getAll(eventsOf(this.#place)),
      ]);
      return state && { ...state, events: events.flat() };
    });
  }

  saveEvents(events: HubEvent[]): Promise<void> {
    return this.#attempt(async () => {
      const transaction = this.#database.transaction("events", "readwrite");
      const putting = transaction.store.put(events, [this.#place, events.at(-1)?.version ?? 0]);
      transaction.commit();
      await Promise.all([putting, transaction.done]);
    });
  }

  /** Null forgets it. */
  saveState(state: Saved | null): Promise<void> {
    return this.#attempt(async () => {
      // With the commands, so that it comes after the dropping of those whose effect it has.
      const transaction = this.#database.transaction(["states", "events", "commands"], "readwrite");
      const states = transaction.objectStore("states");
      const fits = state && state.nodes.length + state.edges.length <= MAX_SAVED_ITEMS;
      const changes = [
        fits
          ? states.put({ ...state, savedAt: Date.now() }, this.#place)
          : states.delete(this.#place),
        transaction.objectStore("events").delete(eventsOf(this.#place)),
      ];
      transaction.commit();
      await Promise.all([...changes, transaction.done, this.#forgetOldest()]);
    });
  }

  /** What was begun is still finished. */
  close(): void {
    this.#database.close();
  }

  async #forgetOldest(): Promise<void> {
    const transaction = this.#database.transaction(["states", "events"], "readwrite");
    const states = transaction.objectStore("states");
    const forget = async () => {
      for (const place of (await states.index("age").getAllKeys()).slice(0, -MAX_STATES))
        await Promise.all([
          states.delete(place),
          transaction.objectStore("events").delete(eventsOf(place)),
        ]);
    };
    await Promise.all([forget(), transaction.done]);
  }

  async #attempt<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!this.hasFailed) console.warn("Canvas Hub cannot keep edits in this browser", error);
      this.hasFailed = true;
      return undefined;
    }
  }
}

/** By identity, how many edits to a workspace this browser keeps that the hub has not answered. */
export async function unsentEdits(
  url: string | URL,
  workspace: string,
): Promise<Map<string, number>> {
  const shelf = await Shelf.open(socketUrl(url, workspace));
  const holders = await shelf?.holders();
  shelf?.close();
  return holders ?? new Map();
}

/** The hub's workspaces that this browser can open offline, the most recent first. */
export async function keptWorkspaces(
  url: string | URL,
): Promise<{ slug: string; title: string; savedAt: number }[]> {
  if (!globalThis.indexedDB) return [];
  const [database, prefix] = [await openDatabase(), `${socketUrl(url, null)}/`];
  const kept = [];
  try {
    const places = IDBKeyRange.bound(prefix, `${prefix}\uffff`);
    for await (const { value } of database.transaction("states").store.iterate(places))
      kept.push({ slug: value.meta.slug, title: value.meta.title, savedAt: value.savedAt });
  } finally {
    database.close();
  }
  return kept.sort((one, other) => other.savedAt - one.savedAt);
}

/** Remove the copies of canvases that this origin keeps, as on signing out. Unsent edits stay. */
export async function forgetCanvases(): Promise<void> {
  if (!globalThis.indexedDB) return;
  const database = await openDatabase();
  await Promise.all([database.clear("states"), database.clear("events")]).finally(() =>
    database.close(),
  );
}
