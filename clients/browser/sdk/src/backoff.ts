const FIRST_DELAY_MS = 100;
const MAX_DELAY_MS = 3000;

/** Doubling delays, jittered so that clients cut off together do not return together. */
export class Backoff {
  readonly #giveUpAfter: number;
  #ceiling = FIRST_DELAY_MS;
  #failingSince: number | null = null;

  constructor(giveUpAfter = 300_000) {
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
