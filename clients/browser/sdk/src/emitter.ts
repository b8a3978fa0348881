const MAX_UNREAD = 100_000;

export type Unsubscribe = () => void;

/** Listeners by key. One that throws is reported, and disturbs neither the rest nor the sync. */
export class Emitter<Values> {
  readonly #listeners = new Map<keyof Values, Set<(value: never) => void>>();

  on<Key extends keyof Values>(key: Key, listener: (value: Values[Key]) => void): Unsubscribe {
    const listeners = this.#listeners.get(key) ?? new Set();
    const own = (value: Values[Key]) => listener(value);
    this.#listeners.set(key, listeners.add(own));
    return () => {
      if (listeners.delete(own) && !listeners.size) this.#listeners.delete(key);
    };
  }

  emit<Key extends keyof Values>(key: Key, value: Values[Key]): void {
    for (const listener of [...(this.#listeners.get(key) ?? [])]) {
      try {
        listener(value as never);
      } catch (error) {
        console.error("a Canvas Hub listener failed", error);
      }
    }
  }
}

/** Lets any number of waiters sleep until the next `notify`. */
export class Notifier {
  #waiters: (() => void)[] = [];

  wait(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  notify(): void {
    for (const wake of this.#waiters.splice(0)) wake();
  }
}

/** A bounded async iterator. When it overflows, it starts again from `onOverflow`. */
export class Stream<Item> implements AsyncIterableIterator<Item> {
  onEnd: () => void = () => {};
  #unread: Item[] = [];
  #taken: Item[] = [];
  #ending: { error?: Error } | null = null;
  readonly #arrival = new Notifier();
  readonly #onOverflow: () => Item[];

  constructor(onOverflow: () => Item[] = () => []) {
    this.#onOverflow = onOverflow;
  }

  push(item: Item): void {
    if (this.#unread.length >= MAX_UNREAD) this.#unread = this.#onOverflow();
    this.#unread.push(item);
    this.#arrival.notify();
  }

  end(error?: Error): void {
    this.#ending ??= { error };
    this.#arrival.notify();
    this.onEnd();
  }

  async next(): Promise<IteratorResult<Item, undefined>> {
    while (!this.#taken.length) {
      if (this.#unread.length) this.#taken = this.#unread.splice(0).reverse();
      else if (this.#ending?.error) throw this.#ending.error;
      else if (this.#ending) return { done: true, value: undefined };
      else await this.#arrival.wait();
    }
    return { done: false, value: this.#taken.pop() as Item };
  }

  async return(): Promise<IteratorResult<Item, undefined>> {
    this.end();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
