const FIRST_DELAY_MS = 100;
const MAX_DELAY_MS = 3000;
// A page stays open through a night without a network. A script should fail, so that it is noticed.
const GIVE_UP_AFTER_MS = "location" in globalThis && !("Deno" in globalThis) ? Infinity : 300_000;

/** Doubling delays, jittered so that clients cut off together do not return together. */
export class Backoff {
  readonly #giveUpAfter: number;
  #ceiling = FIRST_DELAY_MS;
  #failingSince: number | null = null;

  constructor(giveUpAfter = GIVE_UP_AFTER_MS) {
    this.#giveUpAfter = giveUpAfter;
  }

  reset(): void {
    this.#ceiling = FIRST_DELAY_MS;
    this.#failingSince = null;
  }

  /** Null when it is time to give up. */
  nextDelay(): number | null {
    this.#failingSince ??= performance.now();
    if (performance.now() - this.#failingSince >= this.#giveUpAfter) return null;
    const delay = this.#ceiling * (0.25 + 0.75 * Math.random());
    this.#ceiling = Math.min(this.#ceiling * 2, MAX_DELAY_MS);
    return delay;
  }
}
