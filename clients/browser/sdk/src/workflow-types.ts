// The results of workflow operations. Times are in seconds.

import type { Item, Output, Override } from "./type-helpers.ts";
import type { JsonObject } from "./types.ts";
import type { SourceRef } from "./wire.ts";

/** `flow` is the JSON Schema of the data of a workflow's own node. */
export type WorkflowCatalog = Output<"workflows.components">;

/**
 * A kind of step. `schema` describes its parameters, and `initial` has those of a new step. A
 * component with an `entry` contains steps, and starts each pass at the step of that kind.
 */
export type WorkflowComponent = Item<WorkflowCatalog["components"]>;

/** `workflow` is the id of the workflow's node. */
export type WorkflowInfo = Item<Output<"workflows.list">["workflows"]>;

/** An `error` stops a workflow from running. `step` is a step's key, and `node` is its node. */
export type WorkflowProblem = Required<Item<Output<"workflows.validate">["problems"]>>;

/** A field of the form of a Begin or UserFillUp step. `value` is its default. */
export interface WorkflowField {
  name: string;
  type: string;
  optional: boolean;
  options: string[];
  value: unknown;
}

/** Rights of your own that you lend to one run. `reviewed` names the steps as you have seen them. */
export interface RunGrant {
  reviewed: string;
  scopes?: string[];
  resources?: Record<string, ("read" | "write" | "execute")[]>;
}

/** What a run of yours would get, and the `requests` that it needs a `grant` for. */
export type RunRights = Override<
  Output<"workflows.validate">["rights"],
  { grant: RunGrant | null }
>;

/** `steps` is keyed by node id. If a step has `branches`, they label its outgoing flow edges. */
export type WorkflowVerdict = Override<
  Output<"workflows.validate">,
  { problems: WorkflowProblem[]; inputs: Record<string, WorkflowField>; rights: RunRights }
>;

export type ImportedWorkflow = Override<
  Output<"workflows.import">,
  { problems: WorkflowProblem[] }
>;

/** Each entry of `history` is a role and a text. */
export type WorkflowConversation = Required<Output<"workflows.get_conversation">>;

/** What a paused run asks. */
export type RunQuestion = Override<
  NonNullable<Output<"workflows.run_and_wait">["question"]>,
  { inputs: Record<string, WorkflowField> }
>;

/** A passage that a message is based on. `[ID:n]` in the text cites the chunk whose `id` is n. */
export interface RunChunk {
  id: number;
  content: string;
  document_name: string;
  score: number;
  source_ref: SourceRef;
  cited: boolean;
}

/**
 * `version` is the version of the workspace that is run. Of two copies of a run, a step or a
 * message, the one with the higher `revision` is newer.
 */
export type RunSummary = Override<
  Required<Item<Output<"workflows.list_runs">["runs"]>>,
  {
    question: RunQuestion | null;
    error: { code: string; message: string; details?: unknown } | null;
  }
>;

type StoredRun = Required<Output<"workflows.get_run">>;

/** The latest time that a step ran. `count` says how often it has run. */
export type RunStep = Required<Item<StoredRun["steps"]>>;

/** `content` is the whole text so far. */
export type RunMessage = Override<Required<Item<StoredRun["messages"]>>, { chunks: RunChunk[] }>;

/** `steps` is keyed by node id. Long values are shortened, and secrets are left out. */
export type RunRecord = Override<
  StoredRun,
  Pick<RunSummary, "question" | "error"> & {
    usage: Partial<Usage>;
    steps: Record<string, RunStep>;
    messages: RunMessage[];
    sources?: JsonObject[];
  }
>;

export type RunOutcome = Override<
  Output<"workflows.run_and_wait">,
  { chunks: RunChunk[]; question: RunQuestion | null }
>;

type Usage = Record<"prompt_tokens" | "completion_tokens" | "total_tokens", number>;

type StepNames = Record<"component_id" | "component_name" | "component_type", string>;

type EventData = {
  workflow_started: { inputs: JsonObject; version: number; warnings: string[] };
  node_started: StepNames & { created_at: number };
  message: { component_id: string; content: string; reset?: true };
  message_end: {
    component_id: string;
    reference?: {
      chunks: RunChunk[];
      doc_aggs: { doc_id: string; doc_name: string; count: number }[];
    };
  };
  node_finished: StepNames & {
    created_at: number;
    inputs: unknown;
    outputs: JsonObject;
    error: string | null;
    elapsed_time: number;
  };
  user_inputs: { component_id: string; tips: string; inputs: Record<string, WorkflowField> };
  workflow_finished:
    | {
        canceled?: undefined;
        inputs: JsonObject;
        outputs: JsonObject;
        elapsed_time: number;
        usage: Usage;
      }
    | { canceled: true; outputs: JsonObject };
  error: { message: string; code: string; component_id?: string };
};

/** `task_id` is the run's id. */
export type RunEvent = {
  [Name in keyof EventData]: Override<
    Output<"workflows.run">,
    { event: Name; data: EventData[Name] }
  >;
}[keyof EventData];

type OfRun = Pick<RunSummary, "run" | "workflow">;

export type RunSignal =
  | { name: "WorkflowRun"; payload: RunSummary }
  | { name: "WorkflowStep"; payload: RunStep & OfRun }
  | { name: "WorkflowMessage"; payload: RunMessage & OfRun };
