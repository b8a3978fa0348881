// The calls that a client has made, and their answers.

import { Notifier } from "./emitter.ts";
import { aborted, fromWire, HubError, invalid, quoted } from "./errors.ts";
import { MAX_TIMER_MS, type Transport } from "./transport.ts";
import type { CallFrame } from "./types.ts";
import { CALL_WRAPPING, checkedCopy, isId, newId } from "./values.ts";
import type * as wire from "./wire.ts";

/** Times are in milliseconds. */
export interface CallOptions {
  timeout?: number;
  /** The longest time that the operation may take to produce its next value. */
  idleTimeout?: number;
  /** An idempotency key. */
  key?: string;
  /** The call's id in the call graph. */
  requestId?: string;
  signal?: AbortSignal;
}

const WINDOW = 64;
// The hub enforces the deadline. Our own timer is for an unreachable hub, so it fires a bit later.
const GRACE_MS = 500;

class PendingCall {
  readonly unread: wire.Envelope[] = [];
  readonly changed = new Notifier();
  isSent = false;
  isOver = false;
  error: HubError | null = null;
  readonly request: wire.CallRequested;

  constructor(request: wire.CallRequested) {
    this.request = request;
  }

  finish(error: HubError | null): void {
    if (!this.isOver) [this.isOver, this.error] = [true, error];
    this.changed.notify();
  }

  /**
   * A single result waits for the call's end, which follows at once, so that its id can be reused.
   */
  get isReadable(): boolean {
    return this.isOver || Boolean(this.unread[0]?.meta?.stream);
  }
}

export class OutgoingCalls {
  readonly #transport: Transport;
  readonly #pending = new Map<string, PendingCall>();
  #ended: HubError | null = null;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  async call<Output>(
    operation: string,
    input: unknown,
    options: CallOptions,
    parent?: string,
  ): Promise<Output> {
    for await (const value of this.subscribe<Output>(operation, input, options, parent, 1)) {
      return value;
    }
    return null as Output;
  }

  async *subscribe<Value>(
    operation: string,
    input: unknown,
    options: CallOptions,
    parent?: string,
    window = WINDOW,
  ): AsyncGenerator<Value, void> {
    const { signal, timeout } = options;
    if (signal?.aborted) throw aborted();
    const pending = this.#start({
      ...this.#request(operation, input, options),
      parentRequestId: parent,
      window,
    });
    const { requestId, deadline } = pending.request;
    const abort = () => this.#abort(pending, aborted());
    const onTimeout = () =>
      this.#abort(
        pending,
        new HubError("TIMEOUT", "the hub did not answer before the deadline", { deadline }),
      );
    const timer =
      timeout === undefined
        ? undefined
        : setTimeout(onTimeout, Math.min(timeout + GRACE_MS, MAX_TIMER_MS));
    signal?.addEventListener("abort", abort);
    try {
      for (let taken = 1; ; taken++) {
        while (!pending.isReadable) await pending.changed.wait();
        const output = pending.unread.shift();
        if (!output) break;
        yield output.data as Value;
        if (taken >= window / 2 && !pending.isOver) {
          this.#transport.send({ type: "call.credit", requestId, count: taken });
          taken = 0;
        }
      }
      if (pending.error) throw pending.error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
      abort();
    }
  }

  receive(frame: CallFrame): void {
    const pending = this.#pending.get(frame.requestId);
    if (!pending?.isSent || frame.type === "call.requested" || frame.type === "call.credit") return;
    if (frame.type === "call.responded") {
      if (!pending.isOver) pending.unread.push(frame.output);
      pending.changed.notify();
      return;
    }
    this.#pending.delete(frame.requestId);
    if (frame.type === "call.completed") pending.finish(null);
    else pending.finish(frame.type === "call.aborted" ? aborted(frame.reason) : fromWire(frame));
  }

  /** Send the calls that were made while the hub was away. */
  connected(): void {
    for (const pending of this.#pending.values()) this.#send(pending);
  }

  disconnected(): void {
    for (const [id, pending] of this.#pending) {
      if (!pending.isSent) continue;
      this.#pending.delete(id);
      pending.finish(
        new HubError(
          "CONNECTION_FAILED",
          "the connection closed during the call, which may or may not have had its effect",
        ),
      );
    }
  }

  end(error: HubError): void {
    this.#ended = error;
    for (const pending of this.#pending.values()) pending.finish(error);
    this.#pending.clear();
  }

  #request(operationId: string, input: unknown, options: CallOptions): wire.CallRequested {
    const { timeout, idleTimeout, key, requestId = newId() } = options;
    if (!isId(requestId)) throw invalid("the request id must be a string of 1 to 128 characters");
    const deadline = timeout === undefined ? undefined : Date.now() + timeout;
    const fields = {
      requestId,
      operationId,
      input: input ?? {},
      deadline,
      idleTimeout,
      idempotencyKey: key,
    };
    const checked = checkedCopy(fields, this.#transport.limits.max_depth, CALL_WRAPPING + 1);
    return { type: "call.requested", ...checked };
  }

  #start(request: wire.CallRequested): PendingCall {
    if (this.#ended) throw this.#ended;
    if (this.#pending.has(request.requestId)) {
      throw new HubError(
        "REQUEST_EXISTS",
        `the request id ${quoted(request.requestId)} is already used by a call in progress`,
      );
    }
    const pending = new PendingCall(request);
    this.#pending.set(request.requestId, pending);
    this.#send(pending);
    return pending;
  }

  #send(pending: PendingCall): void {
    if (pending.isSent || !this.#transport.isWelcomed) return;
    try {
      this.#transport.send(pending.request);
      pending.isSent = true;
    } catch (error) {
      this.#abort(pending, error as HubError);
    }
  }

  /** A call that was sent keeps its id until the hub says that it has ended. */
  #abort(pending: PendingCall, error: HubError): void {
    const { requestId } = pending.request;
    pending.unread.length = 0;
    if (pending.isOver) return;
    pending.finish(error);
    if (!pending.isSent) this.#pending.delete(requestId);
    else
      this.#transport.send({
        type: "call.aborted",
        requestId,
        reason: "the caller stopped listening",
      });
  }
}
