// The calls that a client serves.

import { Notifier } from "./emitter.ts";
import { HubError } from "./errors.ts";
import type { CallOptions, OutgoingCalls } from "./outgoing-calls.ts";
import type { Transport } from "./transport.ts";
import type { CallFrame, Identity, JsonObject, Right } from "./types.ts";
import { CALL_WRAPPING, checkedCopy } from "./values.ts";
import type * as wire from "./wire.ts";

/** The call being served. Nested calls end if it is aborted, fails or times out. */
export interface Context {
  requestId: string;
  identity: Identity;
  /** In milliseconds since the epoch. */
  deadline: number | null;
  key: string | null;
  /** Aborted when the caller no longer waits for the answer. */
  signal: AbortSignal;
  call<Output = unknown>(
    operation: string,
    input?: unknown,
    options?: CallOptions,
  ): Promise<Output>;
  subscribe<Value = unknown>(
    operation: string,
    input?: unknown,
    options?: CallOptions,
  ): AsyncGenerator<Value, void>;
}

/** The hub checks inputs and outputs against the schemas. A subscription's `run` is a generator. */
export interface Operation {
  type: "query" | "mutation" | "subscription";
  description?: string;
  inputSchema?: JsonObject;
  outputSchema?: JsonObject;
  access?: { scopes?: string[]; right?: Right };
  /** The codes that `run` may throw as a `HubError`. Without a list, any code passes. */
  errors?: { code: string; description?: string; http_status?: number }[];
  // biome-ignore lint/suspicious/noExplicitAny: each operation gives its own input a type.
  run(input: any, context: Context): unknown;
}

interface RunningCall {
  credit: number;
  credited: Notifier;
  stop: AbortController;
}

export class IncomingCalls {
  readonly #transport: Transport;
  readonly #calls: OutgoingCalls;
  readonly #operations = new Map<string, Operation>();
  readonly #registered = new Set<string>();
  readonly #running = new Map<string, RunningCall>();

  constructor(transport: Transport, calls: OutgoingCalls) {
    this.#transport = transport;
    this.#calls = calls;
  }

  async add(namespace: string, operations: Record<string, Operation>): Promise<void> {
    const added = new Map(
      Object.entries(operations).map(([name, each]) => [`${namespace}.${name}`, each]),
    );
    const before = new Map(this.#operations);
    // Before registering, as a call may come ahead of the hub's answer.
    for (const [name, operation] of added) this.#operations.set(name, operation);
    try {
      await this.#register([...added.keys()]);
    } catch (error) {
      for (const name of added.keys()) {
        const replaced = before.get(name);
        if (replaced) this.#operations.set(name, replaced);
        else this.#operations.delete(name);
      }
      throw error;
    }
  }

  async registerAgain(): Promise<void> {
    if (this.#registered.size) await this.#register([...this.#registered]);
  }

  receive(frame: CallFrame): void {
    const running = this.#running.get(frame.requestId);
    if (frame.type === "call.requested") {
      void this.#run(frame);
    } else if (frame.type === "call.aborted") {
      this.#cancel(frame.requestId);
    } else if (frame.type === "call.credit" && running) {
      running.credit += frame.count;
      running.credited.notify();
    }
  }

  cancelAll(): void {
    for (const id of this.#running.keys()) this.#cancel(id);
  }

  async #register(names: string[]): Promise<void> {
    const operations = names.map((name) => {
      const { type, description, inputSchema, outputSchema, access, errors } = this.#operations.get(
        name,
      ) as Operation;
      return {
        name,
        type,
        description,
        input_schema: inputSchema,
        output_schema: outputSchema,
        access,
        errors,
      };
    });
    await this.#calls.call("spokes.register", { operations }, {});
    for (const name of names) this.#registered.add(name);
  }

  #cancel(id: string): void {
    const running = this.#running.get(id);
    this.#running.delete(id);
    running?.stop.abort();
    running?.credited.notify();
  }

  async #run(request: wire.CallRequested): Promise<void> {
    const { requestId, operationId } = request;
    const running = {
      credit: request.window ?? 1,
      credited: new Notifier(),
      stop: new AbortController(),
    };
    this.#running.set(requestId, running);
    try {
      const operation = this.#operations.get(operationId);
      if (!operation)
        throw new HubError("OPERATION_NOT_FOUND", `this spoke does not serve ${operationId}`);
      const result = await operation.run(
        request.input,
        this.#contextOf(request, running.stop.signal),
      );
      const isStream = operation.type === "subscription";
      for await (const data of isStream ? (result as AsyncIterable<unknown>) : [result]) {
        while (!running.credit && !running.stop.signal.aborted) await running.credited.wait();
        if (running.stop.signal.aborted) return;
        running.credit--;
        this.#respond(requestId, data ?? null);
      }
      if (isStream && !running.stop.signal.aborted)
        this.#send({ type: "call.completed", requestId });
    } catch (error) {
      if (!running.stop.signal.aborted) this.#report(requestId, error);
    } finally {
      if (this.#running.get(requestId) === running) this.#running.delete(requestId);
    }
  }

  #contextOf(request: wire.CallRequested, signal: AbortSignal): Context {
    const { requestId } = request;
    return {
      requestId,
      identity: request.identity as Identity,
      deadline: request.deadline ?? null,
      key: request.idempotencyKey ?? null,
      signal,
      call: (operation, input, options) =>
        this.#calls.call(operation, input, { signal, ...options }, requestId),
      subscribe: (operation, input, options) =>
        this.#calls.subscribe(operation, input, { signal, ...options }, requestId),
    };
  }

  #send(frame: wire.ClientFrame): void {
    this.#transport.send(checkedCopy(frame, this.#transport.limits.max_depth, CALL_WRAPPING + 2));
  }

  #respond(requestId: string, data: unknown): void {
    try {
      this.#send({ type: "call.responded", requestId, output: { data } });
    } catch (error) {
      throw new Error(`the operation's output cannot be sent: ${(error as Error).message}`);
    }
  }

  #report(requestId: string, thrown: unknown): void {
    let error = thrown;
    if (error instanceof HubError) {
      const { code, message, details } = error;
      try {
        if (code === "ABORTED") this.#send({ type: "call.aborted", requestId });
        else this.#send({ type: "call.error", requestId, code, message, details });
        return;
      } catch (unsendable) {
        error = unsendable;
      }
    }
    console.error("a Canvas Hub operation failed", error);
    const message = String(error).slice(0, 300).toWellFormed();
    const [code, details] =
      error instanceof Error
        ? ["EXECUTION_ERROR", { message }]
        : ["UNKNOWN_ERROR", { raw: message }];
    this.#send({ type: "call.error", requestId, code, message, details });
  }
}
