// Calls about things on the canvas, which the hub must have as they are here.

import type { CallOptions } from "./calling.ts";
import { aborted, HubError } from "./errors.ts";
import { MAX_TIMER_MS } from "./link.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

/** Each call first waits for pending writes, and when it resolves `nodes` shows what it has done. */
export class Part {
  readonly #session: WorkspaceSession;
  readonly #flush: () => Promise<void>;
  readonly #namespace: string;

  constructor(session: WorkspaceSession, flush: () => Promise<void>, namespace: string) {
    this.#session = session;
    this.#flush = flush;
    this.#namespace = namespace;
  }

  async call<Output>(operation: string, input: object, options: CallOptions = {}): Promise<Output> {
    await this.#flushed(options);
    const { calls } = this.#session;
    const reply = await calls.call<Output>(`${this.#namespace}.${operation}`, input, options);
    await this.#session.reach((reply as { version?: number }).version ?? 0);
    return reply;
  }

  /** While the hub is away, the wait for pending writes has no end of its own. */
  #flushed({ signal, timeout }: CallOptions): Promise<void> {
    const done = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    return new Promise<void>((resolve, reject) => {
      if (signal?.aborted) return reject(aborted());
      signal?.addEventListener("abort", () => reject(aborted()), { signal: done.signal });
      const late = () => reject(new HubError("TIMEOUT", "pending writes were not saved in time"));
      if (timeout !== undefined && timeout <= MAX_TIMER_MS) timer = setTimeout(late, timeout);
      this.#flush().then(resolve, reject);
    }).finally(() => {
      done.abort();
      clearTimeout(timer);
    });
  }
}
