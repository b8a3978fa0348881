// The pending-request map: the calls that a client has made.

import { Wakeup } from "./emitter.ts";
import { aborted, fromWire, HubError, invalid, quoted } from "./errors.ts";
import { type Link, MAX_TIMER_MS } from "./link.ts";
import type { CallFrame } from "./types.ts";
import { CALL_WRAPPING, checkedCopy, isId, newId } from "./values.ts";
import type * as wire from "./wire.ts";

/** Times are in milliseconds. */
export interface CallOptions {
  timeout?: number;
  /** The longest that the operation may take over its next value. */
  idleTimeout?: number;
  /** An idempotency key. */
  key?: string;
  /** The call's id in the call graph. */
  requestId?: string;
  signal?: AbortSignal;
}

const WINDOW = 64;
// The hub enforces a deadline. Our own timer is for a hub that is away, so it comes a little later.
const GRACE_MS = 500;

class Pending {
  readonly unread: wire.Envelope[] = [];
  readonly changed = new Wakeup();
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

  /** A lone result waits for its end, which is right behind it, so that its id is free again. */
  get hasNews(): boolean {
    return this.isOver || Boolean(this.unread[0]?.meta?.stream);
  }
}

export class Calls {
  readonly #link: Link;
  readonly #pending = new Map<string, Pending>();
  #ended: HubError | null = null;

  constructor(link: Link) {
    this.#link = link;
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
    const abort = () => this.#giveUp(pending, aborted());
    const late = () =>
      this.#giveUp(
        pending,
        new HubError("TIMEOUT", "the deadline passed with no word from the hub", { deadline }),
      );
    const timer =
      timeout === undefined
        ? undefined
        : setTimeout(late, Math.min(timeout + GRACE_MS, MAX_TIMER_MS));
    signal?.addEventListener("abort", abort);
    try {
      for (let taken = 1; ; taken++) {
        while (!pending.hasNews) await pending.changed.wait();
        const output = pending.unread.shift();
        if (!output) break;
        yield output.data as Value;
        if (taken >= window / 2 && !pending.isOver) {
          this.#link.send({ type: "call.credit", requestId, count: taken });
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
      pending.finish(new HubError("CONNECTION_FAILED", "the socket closed during the call"));
    }
  }

  end(error: HubError): void {
    this.#ended = error;
    for (const pending of this.#pending.values()) pending.finish(error);
    this.#pending.clear();
  }

  #request(operationId: string, input: unknown, options: CallOptions): wire.CallRequested {
    const { timeout, idleTimeout, key, requestId = newId() } = options;
    if (!isId(requestId)) throw invalid("a request id is text of 1 to 128 characters");
    const deadline = timeout === undefined ? undefined : Date.now() + timeout;
    const fields = {
      requestId,
      operationId,
      input: input ?? {},
      deadline,
      idleTimeout,
      idempotencyKey: key,
    };
    const checked = checkedCopy(fields, this.#link.limits.max_depth, CALL_WRAPPING + 1);
    return { type: "call.requested", ...checked };
  }

  #start(request: wire.CallRequested): Pending {
    if (this.#ended) throw this.#ended;
    if (this.#pending.has(request.requestId)) {
      throw new HubError(
        "REQUEST_EXISTS",
        `the request id ${quoted(request.requestId)} belongs to a live call`,
      );
    }
    const pending = new Pending(request);
    this.#pending.set(request.requestId, pending);
    this.#send(pending);
    return pending;
  }

  #send(pending: Pending): void {
    if (pending.isSent || !this.#link.isWelcomed) return;
    try {
      this.#link.send(pending.request);
      pending.isSent = true;
    } catch (error) {
      this.#giveUp(pending, error as HubError);
    }
  }

  /** A call that was sent keeps its id until the hub says that it has ended. */
  #giveUp(pending: Pending, error: HubError): void {
    const { requestId } = pending.request;
    pending.unread.length = 0;
    if (pending.isOver) return;
    pending.finish(error);
    if (!pending.isSent) this.#pending.delete(requestId);
    else
      this.#link.send({ type: "call.aborted", requestId, reason: "the caller stopped listening" });
  }
}
