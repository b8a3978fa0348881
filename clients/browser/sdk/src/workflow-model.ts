// What the hub says of workflows and their runs. Times are in seconds.

import type { JsonObject } from "./model.ts";
import type { SourceRef } from "./wire.ts";

/** A kind of step. One with an `entry` holds steps, and starts each pass at one of that kind. */
export interface WorkflowComponent {
  name: string;
  group: string;
  description: string;
  /** The JSON Schema of its parameters. */
  schema: JsonObject;
  /** A new step's parameters. */
  initial: JsonObject;
  entry: string | null;
  can_be_tool: boolean;
}

export interface WorkflowCatalog {
  components: WorkflowComponent[];
  /** The JSON Schema of the data of a workflow's own node. */
  flow: JsonObject;
}

export interface WorkflowInfo {
  /** The id of its node. */
  workflow: string;
  name: string;
  description: string;
}

/** An `error` keeps a workflow from running. `step` is a key, and `node` that step's node. */
export interface WorkflowProblem {
  severity: "error" | "warning";
  kind: string;
  message: string;
  step: string | null;
  node: string | null;
}

/** A field of a Begin's or a UserFillUp's form. `value` is its default. */
export interface WorkflowField {
  name: string;
  type: string;
  optional: boolean;
  options: string[];
  value: unknown;
}

export interface WorkflowVerdict {
  workflow: string;
  valid: boolean;
  version: number;
  problems: WorkflowProblem[];
  prologue: string;
  inputs: Record<string, WorkflowField>;
  globals: string[];
  /** By their nodes' ids. Each flow edge of a step with `branches` bears one as its label. */
  steps: Record<string, { key: string; outputs: string[]; branches: string[] | null }>;
}

export interface ImportedWorkflow {
  workflow: string;
  name: string;
  valid: boolean;
  problems: WorkflowProblem[];
  version: number;
}

export interface WorkflowConversation {
  turns: number;
  history: [role: string, text: string][];
  memory: JsonObject[];
  env: JsonObject;
}

/** What a paused run asks. */
export interface RunQuestion {
  step: string;
  inputs: Record<string, WorkflowField>;
  tips: string;
}

/** A passage behind a message. `[ID:n]` in the text cites the one whose `id` is n. */
export interface RunChunk {
  id: number;
  content: string;
  document_name: string;
  score: number;
  source_ref: SourceRef;
  cited: boolean;
}

/** Of two copies of a run, a step or a message, the one with the higher `revision` is the later. */
export interface RunSummary {
  run: string;
  workflow: string;
  status: "running" | "paused" | "completed" | "failed" | "canceled";
  actor: string;
  conversation: string;
  /** The version of the workspace that it runs. */
  version: number;
  request_id: string;
  started_at: number;
  ended_at: number | null;
  query: unknown;
  question: RunQuestion | null;
  error: { code: string; message: string; details?: unknown } | null;
  revision: number;
}

/** A step's latest turn, of `count` in all. */
export interface RunStep {
  step: string;
  node: string;
  name: string;
  component: string;
  status: "running" | "waiting" | "completed" | "failed" | "skipped" | "aborted";
  revision: number;
  count: number;
  request_id: string | null;
  inputs: unknown;
  outputs: unknown;
  error: string | null;
  started_at: number | null;
  elapsed_time: number | null;
}

export interface RunMessage {
  index: number;
  step: string;
  /** All of it so far. */
  content: string;
  is_complete: boolean;
  chunks: RunChunk[];
  revision: number;
}

/** Long values are cut short, and secrets left out. */
export interface RunRecord extends RunSummary {
  inputs: unknown;
  outputs: unknown;
  usage: Partial<Usage>;
  /** By their nodes' ids. */
  steps: Record<string, RunStep>;
  messages: RunMessage[];
}

export interface RunOutcome {
  run: string;
  status: "completed" | "paused";
  messages: string[];
  chunks: RunChunk[];
  outputs: JsonObject | null;
  question: RunQuestion | null;
}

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
  [Name in keyof EventData]: {
    event: Name;
    message_id: string;
    created_at: number;
    task_id: string;
    data: EventData[Name];
  };
}[keyof EventData];

type OfRun = Pick<RunSummary, "run" | "workflow">;

export type RunSignal =
  | { name: "WorkflowRun"; payload: RunSummary }
  | { name: "WorkflowStep"; payload: RunStep & OfRun }
  | { name: "WorkflowMessage"; payload: RunMessage & OfRun };
