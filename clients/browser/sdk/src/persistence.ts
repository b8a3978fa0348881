// Saves a session's pending commands, canvas and undo stacks in the browser, and restores them.

import type { HubError } from "./errors.ts";
import type { OfflineStore, SavedState } from "./offline-store.ts";
import type { Replica, ReplicaMessage } from "./replica.ts";
import { StateSaver } from "./state-saver.ts";
import { loadYjs, type Texts } from "./texts.ts";
import type { Identity, Write } from "./types.ts";
import { type SavedUndo, saveUndo, takeSavedUndo } from "./undo-storage.ts";

interface PersistedSession {
  readonly replica: Replica;
  readonly texts: Texts;
  readonly identity: Identity;
  readonly ended: HubError | null;
  until(condition: () => boolean): Promise<void>;
}

export class Persistence {
  /** The canvas from before a reload. It is released once the first connection attempt ends. */
  savedState: SavedState | undefined;
  readonly #store: OfflineStore;
  readonly #url: string;
  readonly #session: PersistedSession;
  readonly #onRestored: () => void;
  readonly #saver: StateSaver;
  readonly #pageListeners = new AbortController();
  // While stored commands are being read: the ids of those that were answered in the meantime.
  #settledMeanwhile: Set<string> | null = null;
  #mustSaveState = false;

  constructor(store: OfflineStore, url: string, session: PersistedSession, onRestored: () => void) {
    this.#store = store;
    this.#url = url;
    this.#session = session;
    this.#onRestored = onRestored;
    session.replica.savedCopy = () => this.savedState;
    this.#saver = new StateSaver(store, () => ({
      ...session.replica.save(),
      identity: session.identity,
    }));
    const options = { signal: this.#pageListeners.signal };
    globalThis.addEventListener?.("pagehide", () => this.#saveBeforeLeaving(), options);
    // A page that returns from the browser's cache still has its stacks, so the saved ones can go.
    globalThis.addEventListener?.("pageshow", (it) => it.persisted && this.takeUndo(), options);
  }

  get isWorking(): boolean {
    return !this.#store.hasFailed;
  }

  get isRestoring(): boolean {
    return this.#settledMeanwhile !== null;
  }

  async readSavedState(): Promise<SavedState | undefined> {
    this.savedState = await this.#store.savedState();
    return this.savedState;
  }

  get savedVersion(): number | undefined {
    return this.savedState?.events?.at(-1)?.version ?? this.savedState?.meta.version;
  }

  releaseSavedState(): void {
    this.savedState = undefined;
  }

  takeUndo(): SavedUndo | undefined {
    return takeSavedUndo(this.#url);
  }

  addCommand(write: Write): void {
    void this.#store.addCommand(this.#session.identity.id, write);
  }

  removeCommands(ids: string[]): void {
    void this.#store.removeCommands(ids);
  }

  /** Queue the commands that this identity stored before a reload, or in another tab. */
  async restoreCommands(): Promise<void> {
    const session = this.#session;
    const { replica, texts } = session;
    const [settled, saved] = [new Set<string>(), this.savedState];
    const applied = new Set(saved?.events?.map(({ id }) => id));
    this.#settledMeanwhile = settled;
    const stored = await this.#store.writesOf(session.identity.id);
    // A page may have closed between saving a command's event and removing the command.
    const committed = stored.map(({ id }) => id).filter((id) => applied.has(id));
    if (committed.length) this.removeCommands(committed);
    const writes = stored.filter(({ id }) => !applied.has(id));
    // Typing is applied to its text's document, which comes with the state.
    if (writes.length) await session.until(() => replica.hasState || session.ended !== null);
    const hasTyping = writes.some(({ name }) => name === "edit_text");
    const yjs = hasTyping ? await loadYjs().catch(() => null) : null;
    if (this.#settledMeanwhile !== settled || session.ended) return;
    for (const write of writes) {
      if (replica.pending.has(write.id) || settled.has(write.id)) continue;
      if (yjs) texts.adopt(write, yjs, saved);
      replica.adopt({ ...write, ack: true });
    }
    replica.refuseRedacted();
    this.#settledMeanwhile = null;
    this.#onRestored();
  }

  async takeOver(identityId: string, how: "send" | "discard"): Promise<void> {
    await this.#store.reassign(identityId, how === "send" ? this.#session.identity.id : null);
    await this.restoreCommands();
  }

  /** Store what the replica has received, and remove the commands that the hub has answered. */
  follow(messages: ReplicaMessage[], settledIds: string[]): void {
    for (const each of messages) {
      if (each.kind === "event") this.#saver.add(each.event);
      if (each.kind === "resynced") this.#mustSaveState = true;
    }
    if (settledIds.length) {
      for (const id of settledIds) this.#settledMeanwhile?.add(id);
      this.#saver.saveEvents(); // First, so that an edit is always in the canvas or in the queue.
      this.removeCommands(settledIds);
    }
    if (this.#mustSaveState && this.#session.replica.isLive) {
      this.#mustSaveState = false;
      this.releaseSavedState();
      this.saveState();
    }
  }

  saveState(): void {
    this.#saver.saveState();
  }

  saveStateWhenLive(): void {
    this.#mustSaveState = true;
  }

  deleteState(): void {
    this.#saver.stop();
    void this.#store.saveState(null);
  }

  flush(): void {
    this.#saver.flush();
  }

  close(): void {
    this.#pageListeners.abort();
    this.#saveBeforeLeaving();
    this.#store.close();
  }

  #saveBeforeLeaving(): void {
    this.#session.texts.flush();
    this.flush();
    const { stack, actor, stacks } = this.#session.replica.undo;
    if (stack && actor) saveUndo(this.#url, { stack, holder: actor, stacks });
  }
}
