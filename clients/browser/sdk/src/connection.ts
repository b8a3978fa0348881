import type { CallOptions } from "./calling.ts";
import { type ConnectionOptions, socketUrl, type TokenSource } from "./link.ts";
import type { Identity, Limits } from "./model.ts";
import type { Operation } from "./serving.ts";
import { Session } from "./session.ts";

/**
 * Makes calls and serves them. Get one from `connectCalls`; a `Client` is one too.
 *
 * While the hub is away, a new call waits for it. One that was under way fails with
 * `CONNECTION_FAILED`, and is not made again: it may have had its effect.
 */
export class Connection {
  readonly #session: Session;

  constructor(session: Session) {
    this.#session = session;
  }

  get identity(): Identity {
    return this.#session.identity;
  }

  get limits(): Limits {
    return this.#session.link.limits;
  }

  get isClosed(): boolean {
    return this.#session.ended !== null;
  }

  /** An operation's result, or a stream's first value. */
  call<Output = unknown>(
    operation: string,
    input?: unknown,
    options: CallOptions = {},
  ): Promise<Output> {
    return this.#session.calls.call(operation, input, options);
  }

  /** Each value of a stream, made only as fast as you read. Leaving the loop aborts it. */
  subscribe<Value = unknown>(
    operation: string,
    input?: unknown,
    options: CallOptions = {},
  ): AsyncGenerator<Value, void> {
    return this.#session.calls.subscribe(operation, input, options);
  }

  /** Register operations as `namespace.<key>`, now and after each reconnect. */
  serve(namespace: string, operations: Record<string, Operation>): Promise<void> {
    return this.#session.server.add(namespace, operations);
  }

  /** Change the token on the open socket. It must be for the same identity. */
  renew(token: TokenSource): Promise<void> {
    return this.#session.renew(token);
  }

  /** Resolves when the client is closed, or rejects with the error that ends it. */
  async waitClosed(): Promise<void> {
    await this.#session.until(() => this.isClosed);
    if (this.#session.failure) throw this.#session.failure;
  }

  /** Abort the calls under way, and close. */
  async close(): Promise<void> {
    this.#session.close();
  }
}

/** Connect to the hub at `url` without joining a workspace. */
export async function connectCalls(
  url: string | URL,
  options: ConnectionOptions = {},
): Promise<Connection> {
  const session = new Session(socketUrl(url, null), options);
  await session.open();
  return new Connection(session);
}
