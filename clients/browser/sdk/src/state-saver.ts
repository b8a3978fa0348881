// Keeps the stored copy of the canvas current: a whole state now and then, and events in between.

import type { OfflineStore, SavedState } from "./offline-store.ts";
import type { HubEvent } from "./types.ts";

const EVENTS_MS = 500;
const STATE_MS = 3000;
// With more than this since the last whole state, a new one is cheaper to read.
const MAX_EVENTS = 2000;

export class StateSaver {
  readonly #store: OfflineStore;
  readonly #current: () => SavedState;
  #unsaved: HubEvent[] = [];
  #count = 0;
  #isStateDue = false;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(store: OfflineStore, current: () => SavedState) {
    this.#store = store;
    this.#current = current;
  }

  add(event: HubEvent): void {
    if (++this.#count > MAX_EVENTS) this.saveStateSoon();
    else this.#unsaved.push(event);
    this.#timer ??= setTimeout(() => this.flush(), EVENTS_MS);
  }

  saveStateSoon(): void {
    if (this.#isStateDue) return;
    this.#isStateDue = true;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.flush(), STATE_MS);
  }

  /** Cheap enough for every time that a write of ours is confirmed. */
  saveEvents(): void {
    if (this.#unsaved.length) void this.#store.saveEvents(this.#unsaved.splice(0));
  }

  saveState(): void {
    this.stop();
    this.#count = 0;
    void this.#store.saveState(this.#current());
  }

  flush(): void {
    if (this.#isStateDue) this.saveState();
    this.saveEvents();
    this.stop();
  }

  /** What is not saved yet is dropped. */
  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#unsaved = [];
    this.#isStateDue = false;
  }
}
