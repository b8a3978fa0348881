// Tracks which pending commands have been sent and answered, and builds the frames for the rest.

import type { Write } from "./types.ts";
import type * as wire from "./wire.ts";

// More would only wait in the hub's socket, and all be sent again after a retryable refusal.
const MAX_IN_FLIGHT = 2048;
const MAX_RESENDING = 4096;

export class SendQueue {
  #unsent = new Set<string>();
  readonly #inFlight = new Set<string>();
  // The commands that were in flight when the last snapshot arrived.
  #inFlightAtSnapshot: string[] = [];
  #round = 0;
  // From the oldest pending command that was sent: each id, and our version when we sent it.
  readonly #sent = new Map<string, number>();
  readonly #adopted = new WeakSet<Write>();
  #mustListSent = false;

  get hasInFlight(): boolean {
    return this.#inFlight.size > 0;
  }

  /** A snapshot may have replaced the patch that would have answered a command. */
  get mayHaveLostAnswer(): boolean {
    return this.#inFlightAtSnapshot.some((id) => this.#inFlight.has(id));
  }

  wasSent(id: string): boolean {
    return this.#sent.has(id);
  }

  add(id: string): void {
    this.#unsent.add(id);
    this.#sent.delete(id);
  }

  /** Another client's command has no position in our order, so `resending` omits it. */
  markAdopted(write: Write): void {
    this.#adopted.add(write);
  }

  answered(id: string): void {
    this.#inFlight.delete(id);
  }

  snapshotArrived(): void {
    this.#inFlightAtSnapshot = [...this.#inFlight];
  }

  /** Queue these commands again, in order. */
  startRound(ids: Iterable<string>): void {
    this.#round++;
    this.#inFlight.clear();
    this.#inFlightAtSnapshot = [];
    this.#unsent = new Set(ids);
  }

  /** Start the next frames with `resending`, which tells the hub the order of earlier sends. */
  listSentFirst(): void {
    this.#mustListSent = true;
  }

  /** `find` returns a command if it still has to be sent. */
  takeFrames(version: number, find: (id: string) => Write | undefined): wire.ClientFrame[] {
    const frames: wire.ClientFrame[] = [];
    if (this.#mustListSent && this.#sent.size > 1) {
      const since = [...this.#sent.values()].reduce((a, b) => Math.min(a, b), version);
      const ids = [...this.#sent.keys()].slice(0, MAX_RESENDING);
      frames.push({ type: "resending", ids, since });
    }
    this.#mustListSent = false;
    for (const id of this.#unsent) {
      if (this.#inFlight.size >= MAX_IN_FLIGHT) break;
      this.#unsent.delete(id);
      const write = find(id);
      if (!write) continue;
      this.#inFlight.add(id);
      if (!this.#sent.has(id) && !this.#adopted.has(write)) this.#sent.set(id, version);
      frames.push({ type: "command", ...write, payload: { ...write.payload }, round: this.#round });
    }
    return frames;
  }

  /** Forget the sent commands that are older than the oldest pending one. */
  prune(isPending: (id: string) => boolean): void {
    for (const oldest of this.#sent.keys()) {
      if (isPending(oldest)) break;
      this.#sent.delete(oldest);
    }
  }
}
