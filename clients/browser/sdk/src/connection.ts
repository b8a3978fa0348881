import { Accounts } from "./accounts.ts";
import { type ConsumedEvent, type ConsumeOptions, consume } from "./consuming.ts";
import { Inbox } from "./inbox.ts";
import type { Operation } from "./incoming-calls.ts";
import type {
  CallArguments,
  OperationName,
  OperationOutput,
  UntypedInput,
  UntypedName,
} from "./operations.ts";
import type { CallOptions } from "./outgoing-calls.ts";
import { Session } from "./session.ts";
import { type ConnectionOptions, socketUrl, type TokenSource } from "./transport.ts";
import type { Identity, Limits } from "./types.ts";

/**
 * A connection that makes calls and serves them. Get one from `connectCalls`. A `Client` is also a
 * `Connection`.
 *
 * While the hub is unreachable, a new call waits for it. A call that was in progress fails with
 * `CONNECTION_FAILED`. It is not retried, because it may already have had its effect.
 */
export class Connection {
  readonly accounts: Accounts;
  readonly inbox: Inbox;
  readonly #session: Session;

  constructor(session: Session) {
    this.#session = session;
    this.accounts = new Accounts(session);
    this.inbox = new Inbox(session);
  }

  get identity(): Identity {
    return this.#session.identity;
  }

  get limits(): Limits {
    return this.#session.transport.limits;
  }

  get isClosed(): boolean {
    return this.#session.ended !== null;
  }

  /**
   * Call an operation, and get its result or the first value of its stream. The input and output of
   * the hub's own operations are typed. For any other, give the output's type as `call<Output>(…)`.
   */
  call<Output = unknown, Name extends string = string>(
    operation: UntypedName<Name>,
    input?: unknown,
    options?: CallOptions,
  ): Promise<Output>;
  /** An input whose type says nothing about its fields is checked only by the hub. */
  call<Name extends OperationName, Input>(
    operation: Name,
    input: UntypedInput<Input>,
    options?: CallOptions,
  ): Promise<OperationOutput<Name>>;
  call<Name extends OperationName>(
    operation: Name,
    ...rest: CallArguments<Name>
  ): Promise<OperationOutput<Name>>;
  call(operation: string, input?: unknown, options: CallOptions = {}): Promise<unknown> {
    return this.#session.calls.call(operation, input, options);
  }

  /**
   * Iterate over the values of a stream. The hub produces them only as fast as you read, and
   * leaving the loop aborts the call. It is typed as `call` is.
   */
  subscribe<Value = unknown, Name extends string = string>(
    operation: UntypedName<Name>,
    input?: unknown,
    options?: CallOptions,
  ): AsyncGenerator<Value, void>;
  /** An input whose type says nothing about its fields is checked only by the hub. */
  subscribe<Name extends OperationName, Input>(
    operation: Name,
    input: UntypedInput<Input>,
    options?: CallOptions,
  ): AsyncGenerator<OperationOutput<Name>, void>;
  subscribe<Name extends OperationName>(
    operation: Name,
    ...rest: CallArguments<Name>
  ): AsyncGenerator<OperationOutput<Name>, void>;
  subscribe(
    operation: string,
    input?: unknown,
    options: CallOptions = {},
  ): AsyncGenerator<unknown, void> {
    return this.#session.calls.subscribe(operation, input, options);
  }

  /**
   * Iterate over events from a cursor that the hub keeps under this name. `event.ack()` moves it.
   * What is not acknowledged comes again after a restart or a lost connection.
   */
  consume(name: string, options: ConsumeOptions = {}): AsyncGenerator<ConsumedEvent, void> {
    return consume(this.#session, name, options);
  }

  /** Serve each operation as `namespace.<key>`. They are registered again after a reconnect. */
  serve(namespace: string, operations: Record<string, Operation>): Promise<void> {
    return this.#session.incomingCalls.add(namespace, operations);
  }

  /** Replace the token without reconnecting. The new one must be for the same identity. */
  renew(token: TokenSource): Promise<void> {
    return this.#session.renew(token);
  }

  /** Resolves when the client is closed, or rejects with the error that stopped it. */
  async waitClosed(): Promise<void> {
    await this.#session.until(() => this.isClosed);
    if (this.#session.failure) throw this.#session.failure;
  }

  /** Abort the calls in progress, and close. */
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
