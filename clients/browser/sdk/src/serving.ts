// The calls that a client serves.

import type { CallOptions, Calls } from "./calling.ts";
import { Wakeup } from "./emitter.ts";
import { HubError } from "./errors.ts";
import type { Link } from "./link.ts";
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
  /** Fires when nobody waits for the answer any more. */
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

interface Job {
  credit: number;
  credited: Wakeup;
  stop: AbortController;
}

export class Server {
  readonly #link: Link;
  readonly #calls: Calls;
  readonly #operations = new Map<string, Operation>();
  readonly #registered = new Set<string>();
  readonly #jobs = new Map<string, Job>();

  constructor(link: Link, calls: Calls) {
    this.#link = link;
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
    const job = this.#jobs.get(frame.requestId);
    if (frame.type === "call.requested") {
      void this.#run(frame);
    } else if (frame.type === "call.aborted") {
      this.#cancel(frame.requestId);
    } else if (frame.type === "call.credit" && job) {
      job.credit += frame.count;
      job.credited.notify();
    }
  }

  cancelAll(): void {
    for (const id of this.#jobs.keys()) this.#cancel(id);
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
    const job = this.#jobs.get(id);
    this.#jobs.delete(id);
    job?.stop.abort();
    job?.credited.notify();
  }

  async #run(request: wire.CallRequested): Promise<void> {
    const { requestId, operationId } = request;
    const job = {
      credit: request.window ?? 1,
      credited: new Wakeup(),
      stop: new AbortController(),
    };
    this.#jobs.set(requestId, job);
    try {
      const operation = this.#operations.get(operationId);
      if (!operation)
        throw new HubError("OPERATION_NOT_FOUND", `this spoke does not serve ${operationId}`);
      const result = await operation.run(request.input, this.#contextOf(request, job.stop.signal));
      const isStream = operation.type === "subscription";
      for await (const data of isStream ? (result as AsyncIterable<unknown>) : [result]) {
        while (!job.credit && !job.stop.signal.aborted) await job.credited.wait();
        if (job.stop.signal.aborted) return;
        job.credit--;
        this.#respond(requestId, data ?? null);
      }
      if (isStream && !job.stop.signal.aborted) this.#send({ type: "call.completed", requestId });
    } catch (error) {
      if (!job.stop.signal.aborted) this.#report(requestId, error);
    } finally {
      if (this.#jobs.get(requestId) === job) this.#jobs.delete(requestId);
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
    this.#link.send(checkedCopy(frame, this.#link.limits.max_depth, CALL_WRAPPING + 2));
  }

  #respond(requestId: string, data: unknown): void {
    try {
      this.#send({ type: "call.responded", requestId, output: { data } });
    } catch (error) {
      throw new Error(`the operation's output is wrong: ${(error as Error).message}`);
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
