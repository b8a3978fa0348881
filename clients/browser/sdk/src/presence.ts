import type { Transport } from "./transport.ts";
import type { JsonObject } from "./types.ts";
import { checkedCopy } from "./values.ts";
import type * as wire from "./wire.ts";

/** Another session: its identity's id, the name it gave, and its presence. */
export interface Peer<State = JsonObject> {
  id: string;
  name: string | null;
  /** It is empty until a session that gave a name sets its presence. */
  state: Partial<State>;
}

// The hub passes presence on no faster than this.
const INTERVAL_MS = 1000 / 30;

/** Sends our presence at a limited rate, and tracks everyone else's. */
export class Presence {
  peers: ReadonlyMap<string, Peer> = new Map();
  readonly #transport: Transport;
  #state: JsonObject | null;
  #isDue = false;
  #pause: ReturnType<typeof setTimeout> | undefined;

  constructor(transport: Transport, state: JsonObject | null) {
    this.#transport = transport;
    this.#state = state;
  }

  get state(): JsonObject | null {
    return this.#state;
  }

  set(given: JsonObject | null): void {
    const state = checkedCopy(given, this.#transport.limits.max_depth);
    this.#transport.encode({ type: "presence", state }, "max_presence_bytes");
    this.#state = state;
    this.#isDue = true;
    this.#send();
  }

  welcomed(): void {
    this.#isDue = this.#state !== null;
    this.#send();
  }

  receive(frame: wire.Presence, ownSession: string): void {
    const peers = new Map(this.peers);
    for (const [session, state] of Object.entries(frame.peers)) {
      const who = frame.who?.[session] ?? peers.get(session);
      if (state === null || session === ownSession) peers.delete(session);
      else if (who) peers.set(session, { id: who.id, name: who.name ?? null, state });
    }
    this.peers = peers;
  }

  disconnected(): void {
    clearTimeout(this.#pause);
    this.#pause = undefined;
    this.peers = new Map();
  }

  #send(): void {
    if (!this.#isDue || this.#pause !== undefined || !this.#transport.isWelcomed) return;
    if (!this.#transport.isBacklogged) {
      this.#isDue = false;
      this.#transport.send({ type: "presence", state: this.#state });
    }
    this.#pause = setTimeout(() => {
      this.#pause = undefined;
      this.#send();
    }, INTERVAL_MS);
  }
}
