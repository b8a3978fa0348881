// Keeps the shelf's copy of the canvas up to date: a whole state now and then, and events in between.

import type { Saved, Shelf } from "./shelf.ts";
import type { HubEvent } from "./types.ts";

const EVENTS_MS = 500;
const STATE_MS = 3000;
// With more than this since the last whole state, a new one is cheaper to read.
const MAX_EVENTS = 2000;

export class CopyKeeper {
  readonly #shelf: Shelf;
  readonly #current: () => Saved;
  #unsaved: HubEvent[] = [];
  #count = 0;
  #isStateDue = false;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(shelf: Shelf, current: () => Saved) {
    this.#shelf = shelf;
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
    if (this.#unsaved.length) void this.#shelf.saveEvents(this.#unsaved.splice(0));
  }

  saveState(): void {
    this.stop();
    this.#count = 0;
    void this.#shelf.saveState(this.#current());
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
