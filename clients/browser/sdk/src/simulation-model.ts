// What the operations on models, and a trace, give.

import type { BBox } from "./document-model.ts";
import type { SourceRef } from "./wire.ts";

export type SimulationKind = "co-simulation" | "model-exchange";

/** An array has a `size`, an enumeration `options`, and a difference `is_relative`. */
export interface ModelVariable {
  name: string;
  type: "real" | "integer" | "boolean" | "string" | "enumeration";
  unit?: string;
  default?: unknown;
  description?: string;
  min?: number;
  max?: number;
  size?: number;
  options?: Record<string, number>;
  is_relative?: boolean;
}

/** `model` is its node. `problem` says why it cannot run on this hub. */
export interface ModelInfo {
  model: string;
  name: string;
  fmi_version: string;
  kinds: SimulationKind[];
  problem: string | null;
  parameters: ModelVariable[];
  inputs: ModelVariable[];
  outputs: ModelVariable[];
  version: number;
}

export interface ModelSummary {
  model: string;
  name: string;
  results: { node: string; result: string; stale: boolean; changed: string[] }[];
}

/** `value` is in the model's `unit`. One with a `problem` has its `cause`, and no value. */
export interface SimulationInput {
  name: string;
  origin: "row" | "node" | "call";
  given: unknown;
  value?: unknown;
  unit?: string;
  version: number;
  problem?: string;
  cause?: string;
  /** If a decimal mark would settle the problem, the number that each one gives. */
  readings?: Record<"." | ",", number>;
  warning?: string;
  edge?: string;
  node?: string;
  row?: number;
  key?: string;
  unit_cell?: string;
  unit_hints?: string[];
  decimal_mark?: "." | ",";
  source_ref?: SourceRef;
}

/** `result` is the hash of a CSV with a `time` column, and `final` has its last row. */
export interface SimulationOutcome {
  result: string;
  node: string;
  samples: number;
  final: Record<string, number | null>;
  inputs: SimulationInput[];
  warnings: string[];
  stale: boolean;
  version: number;
}

/** The payload of the signal `SimulationProgress`. */
export interface SimulationProgress {
  model: string;
  request_id: string;
  actor: string;
  status: "waiting" | "running" | "completed" | "failed" | "aborted";
  time?: number;
  fraction?: number;
  error?: string;
}

/** It is `verified` if its quote stands in `bbox`, and `edited` if what was used is not that quote. */
export interface TracedSource {
  name: string | null;
  text: string;
  value: unknown;
  unit: string | null;
  node: string | null;
  version: number | null;
  source_ref: SourceRef;
  document: string | null;
  bbox: BBox | null;
  verified: boolean;
  edited: boolean;
  message: string;
}

/** `id` is the node's or the run's. `unsourced` names the inputs that came from no document. */
export interface Trace {
  kind: "simulation" | "workflow" | "node";
  id: string;
  stale: boolean;
  sources: TracedSource[];
  unsourced: string[];
  truncated: boolean;
}
