// A workspace's workflows, and their runs.

import { type BlobData, upload } from "./blobs.ts";
import type { CallOptions } from "./calling.ts";
import type { Unsubscribe } from "./emitter.ts";
import { HubError } from "./errors.ts";
import type { JsonObject } from "./types.ts";
import type {
  ImportedWorkflow,
  RunEvent,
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
  /** For the conversation's paused run, or else for Begin. */
  inputs?: JsonObject;
  /** Names another conversation of yours with the workflow. */
  conversation?: string;
  /** The paused run that `inputs` answer. It may be someone else's. */
  run?: string;
  /** Start anew though a run is paused. */
  restart?: boolean;
}

type Query = string | JsonObject | null;
type ConversationOptions = { conversation?: string } & CallOptions;

const SIGNALS = new Set(["WorkflowRun", "WorkflowStep", "WorkflowMessage"]);

/** `Client.workflows`. It knows what the hub has confirmed, so await your writes first. */
export class Workflows {
  readonly #session: WorkspaceSession;

  constructor(session: WorkspaceSession) {
    this.#session = session;
  }

  /** A RAGFlow file's JSON, text or bytes. Its nodes are in `nodes` when it resolves. */
  async import(
    file: JsonObject | BlobData,
    { name, x, y, ...options }: { name?: string; x?: number; y?: number } & CallOptions = {},
  ): Promise<ImportedWorkflow> {
    const { link, replica } = this.#session;
    const isBytes = file instanceof Blob || file instanceof ArrayBuffer || ArrayBuffer.isView(file);
    const { signal } = options;
    const source = isBytes
      ? { blob: (await upload(link, replica.meta.slug, file as BlobData, { signal })).hash }
      : { dsl: file };
    const made = await this.#call<ImportedWorkflow>("import", { ...source, name, x, y }, options);
    await this.#session.reach(made.version);
    return made;
  }

  /** As a RAGFlow file's JSON. A `template` also has its title. */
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
   * It starts when you begin to read, and leaving the loop stops it. After its last event a run
   * that failed throws its error, and one that was cancelled just ends.
   */
  async *run(
    workflow: string,
    query?: Query,
    { inputs, conversation, run, restart, ...options }: RunOptions = {},
  ): AsyncGenerator<RunEvent, void> {
    const input = { workflow, query, inputs, conversation, run, restart };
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

  /** Run it to its end, or to a question. */
  runAndWait(
    workflow: string,
    query?: Query,
    { inputs, conversation, run, restart, ...options }: RunOptions = {},
  ): Promise<RunOutcome> {
    const input = { workflow, query, inputs, conversation, run, restart };
    return this.#call("run_and_wait", input, options);
  }

  /** Stop anyone's run, running or paused. */
  cancel(run: string, options?: CallOptions): Promise<RunSummary> {
    return this.#call("cancel", { run }, options);
  }

  getRun(run: string, options?: CallOptions): Promise<RunRecord> {
    return this.#call("get_run", { run }, options);
  }

  /** The newest first. `before` is the last run of the page before. */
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

  /** Hear of everyone's runs. A signal may be missed, and `getRun` then has what it said. */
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
