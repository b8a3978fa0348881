// Calls to one namespace's operations, which must see the canvas as this client shows it.

import { aborted, HubError } from "./errors.ts";
import type { CallOptions } from "./outgoing-calls.ts";
import { MAX_TIMER_MS } from "./transport.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

/**
 * Each call first waits for pending writes, and when it resolves `nodes` shows what it has done.
 */
export class FeatureCalls {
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
    await this.#session.waitForVersion((reply as { version?: number }).version ?? 0);
    return reply;
  }

  /** Without a timeout or a signal, the wait for pending writes lasts until the hub is back. */
  #flushed({ signal, timeout }: CallOptions): Promise<void> {
    const done = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    return new Promise<void>((resolve, reject) => {
      if (signal?.aborted) return reject(aborted());
      signal?.addEventListener("abort", () => reject(aborted()), { signal: done.signal });
      const onTimeout = () =>
        reject(
          new HubError(
            "TIMEOUT",
            "the call timed out while waiting for your pending writes to be saved",
          ),
        );
      if (timeout !== undefined && timeout <= MAX_TIMER_MS) timer = setTimeout(onTimeout, timeout);
      this.#flush().then(resolve, reject);
    }).finally(() => {
      done.abort();
      clearTimeout(timer);
    });
  }
}
