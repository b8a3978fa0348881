// A workspace's workflows, and their runs.

import { type BlobData, upload } from "./blobs.ts";
import type { Unsubscribe } from "./emitter.ts";
import { HubError } from "./errors.ts";
import type { CallOptions } from "./outgoing-calls.ts";
import type { JsonObject } from "./types.ts";
import type {
  ImportedWorkflow,
  RunEvent,
  RunGrant,
  RunOutcome,
  RunRecord,
  RunSignal,
  RunSummary,
  WorkflowCatalog,
  WorkflowConversation,
  WorkflowInfo,
  WorkflowVerdict,
} from "./workflow-types.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

export interface RunOptions extends CallOptions {
  /** The answers for the conversation's paused run, or else the inputs of the Begin step. */
  inputs?: JsonObject;
  /** A name for a separate conversation between you and the workflow. */
  conversation?: string;
  /** The paused run that `inputs` answer. It may be someone else's. */
  run?: string;
  /** Start a new run even if one is paused. */
  restart?: boolean;
  /** Lend your rights to steps that someone else has edited. `validate` gives `rights.grant`. */
  grant?: RunGrant | null;
}

type Query = string | JsonObject | null;
type ConversationOptions = { conversation?: string } & CallOptions;

const SIGNALS = new Set(["WorkflowRun", "WorkflowStep", "WorkflowMessage"]);

/** `Client.workflows`. It sees only what the hub has confirmed, so await your writes first. */
export class Workflows {
  readonly #session: WorkspaceSession;

  constructor(session: WorkspaceSession) {
    this.#session = session;
  }

  /** Import a RAGFlow file from its JSON, text or bytes. `nodes` then has the workflow's nodes. */
  async import(
    file: JsonObject | BlobData,
    { name, x, y, ...options }: { name?: string; x?: number; y?: number } & CallOptions = {},
  ): Promise<ImportedWorkflow> {
    const { transport, replica } = this.#session;
    const isBytes = file instanceof Blob || file instanceof ArrayBuffer || ArrayBuffer.isView(file);
    const { signal } = options;
    const source = isBytes
      ? { blob: (await upload(transport, replica.meta.slug, file as BlobData, { signal })).hash }
      : { dsl: file };
    const made = await this.#call<ImportedWorkflow>("import", { ...source, name, x, y }, options);
    await this.#session.waitForVersion(made.version);
    return made;
  }

  /** Export a workflow as the JSON of a RAGFlow file. With `template`, the title is included. */
  async export(
    workflow: string,
    { template, ...options }: { template?: boolean } & CallOptions = {},
  ): Promise<JsonObject> {
    return (await this.#call<{ dsl: JsonObject }>("export", { workflow, template }, options)).dsl;
  }

  async list(options?: CallOptions): Promise<WorkflowInfo[]> {
    return (await this.#call<{ workflows: WorkflowInfo[] }>("list", {}, options)).workflows;
  }

  validate(workflow: string, options?: CallOptions): Promise<WorkflowVerdict> {
    return this.#call("validate", { workflow }, options);
  }

  components(options?: CallOptions): Promise<WorkflowCatalog> {
    return this.#call("components", {}, options);
  }

  /**
   * Run a workflow and iterate over its events. The run starts when you begin to read, and stops if
   * you leave the loop. A failed run throws its error after the last event. A cancelled run just
   * ends.
   */
  async *run(
    workflow: string,
    query?: Query,
    given: RunOptions = {},
  ): AsyncGenerator<RunEvent, void> {
    const [input, options] = requestOf(workflow, query, given);
    const events = this.#session.calls.subscribe<RunEvent>("workflows.run", input, options);
    let isCanceled = false;
    try {
      for await (const event of events) {
        isCanceled = event.event === "workflow_finished" && event.data.canceled === true;
        yield event;
      }
    } catch (error) {
      if (!(isCanceled && error instanceof HubError && error.code === "ABORTED")) throw error;
    }
  }

  /** Run a workflow until it ends or asks a question. */
  runAndWait(workflow: string, query?: Query, given: RunOptions = {}): Promise<RunOutcome> {
    const [input, options] = requestOf(workflow, query, given);
    return this.#call("run_and_wait", input, options);
  }

  /** Stop a running or paused run, whoever started it. */
  cancel(run: string, options?: CallOptions): Promise<RunSummary> {
    return this.#call("cancel", { run }, options);
  }

  getRun(run: string, options?: CallOptions): Promise<RunRecord> {
    return this.#call("get_run", { run }, options);
  }

  /** List runs, the newest first. For the next page, pass the last run's id as `before`. */
  async listRuns({
    workflow,
    before,
    limit,
    ...options
  }: { workflow?: string; before?: string; limit?: number } & CallOptions = {}): Promise<
    RunSummary[]
  > {
    const input = { workflow, before, limit };
    return (await this.#call<{ runs: RunSummary[] }>("list_runs", input, options)).runs;
  }

  getConversation(
    workflow: string,
    { conversation, ...options }: ConversationOptions = {},
  ): Promise<WorkflowConversation> {
    return this.#call("get_conversation", { workflow, conversation }, options);
  }

  async forgetConversation(
    workflow: string,
    { conversation, ...options }: ConversationOptions = {},
  ): Promise<void> {
    await this.#call("forget_conversation", { workflow, conversation }, options);
  }

  /** Listen to everyone's runs. A signal can be missed, so use `getRun` for the full record. */
  watch(listener: (signal: RunSignal) => void): Unsubscribe {
    return this.#session.listeners.on("signal", ({ name, payload, actor }) => {
      // Any writer may send a signal of the same name, but only the hub's has no actor.
      if (SIGNALS.has(name) && !actor) listener({ name, payload } as RunSignal);
    });
  }

  #call<Output>(operation: string, input: object, options: CallOptions = {}): Promise<Output> {
    return this.#session.calls.call(`workflows.${operation}`, input, options);
  }
}

function requestOf(workflow: string, query: Query | undefined, given: RunOptions) {
  const { inputs, conversation, run, restart, grant, ...options } = given;
  // An older hub refuses a grant, even a null one.
  const input = { workflow, query, inputs, conversation, run, restart, grant: grant ?? undefined };
  return [input, options] as const;
}
