// The results of simulation operations, and of a trace.

import type { BBox } from "./document-types.ts";
import type { Item, Output, Override, WithoutNulls } from "./type-helpers.ts";
import type { SourceRef } from "./wire.ts";

type Model = Output<"simulation.get">;

export type SimulationKind = Item<Model["kinds"]>;

/** An array has a `size`, and an enumeration has `options`. `is_relative` marks a difference. */
export type ModelVariable = WithoutNulls<Item<Model["parameters"]>>;

/** `model` is the id of the model's node. `problem` says why it cannot run on this hub. */
export type ModelInfo = Override<
  Model,
  Record<"parameters" | "inputs" | "outputs", ModelVariable[]>
>;

export type ModelSummary = Item<Output<"simulation.list">["models"]>;

/**
 * `value` is in the model's `unit`. An input with a `problem` has a `cause` and no value. If
 * choosing a decimal mark would solve the problem, `readings` has the number for each mark. If it
 * can be accepted, it has an `offer`. `state` says whether a value is what its page says.
 */
export type SimulationInput = Override<
  WithoutNulls<Item<Output<"simulation.check">["inputs"]>>,
  { readings?: Record<"." | ",", number>; source_ref?: SourceRef }
>;

/** `result` is the hash of a CSV file with a `time` column, and `final` is its last row. */
export type SimulationOutcome = Override<Output<"simulation.run">, { inputs: SimulationInput[] }>;

/** Each of `runs` has the hash of its own CSV file as `result`. */
export type SweepOutcome = Override<Output<"simulation.sweep">, { inputs: SimulationInput[] }>;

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

/** `state` says whether the value used is what the page says, and `verified` whether it is so. */
export type TracedSource = Override<
  Required<Item<Output<"documents.trace">["sources"]>>,
  { source_ref: SourceRef; bbox: BBox | null }
>;

/** `id` is that of the node or the run. `unsourced` names the inputs that no document gave. */
export type Trace = Override<Required<Output<"documents.trace">>, { sources: TracedSource[] }>;
