// The types of `call` and `subscribe`, by the name of the operation.

import type { Diff } from "./history.ts";
import type * as notebooks from "./notebook-types.ts";
import type { OperationTypes } from "./operation-types.ts";
import type { CallOptions } from "./outgoing-calls.ts";
import type * as simulation from "./simulation-types.ts";
import type { Output, Override } from "./type-helpers.ts";
import type * as workflows from "./workflow-types.ts";

/** The name of one of the hub's own operations. */
export type OperationName = keyof OperationTypes;

/** A `Client` may omit `workspace`, as the hub fills in the one that it has joined. */
export type OperationInput<Name extends OperationName> = DeepReadonly<
  OperationTypes[Name]["input"]
>;

export type OperationOutput<Name extends OperationName> = Name extends keyof PreciseOutputs
  ? PreciseOutputs[Name]
  : Output<Name>;

/** The arguments after the name. The input may be omitted if it has no required field. */
export type CallArguments<Name extends OperationName> =
  Record<never, never> extends OperationInput<Name>
    ? [input?: OperationInput<Name> | null, options?: CallOptions]
    : [input: OperationInput<Name>, options?: CallOptions];

/** Excludes the hub's own names, so that a wrong input is an error and not an untyped call. */
export type UntypedName<Name extends string> = Name &
  ([Name] extends [OperationName] ? never : unknown);

/** Accepts `unknown`, `object` and `Record<string, …>`, but not the type of an object literal. */
export type UntypedInput<Input> = Input & (IsUntyped<Input> extends true ? unknown : never);

type IsUntyped<Input> = unknown extends Input
  ? true
  : string extends Input // It is `{}`.
    ? false
    : string extends keyof Input
      ? true
      : object extends Required<Input>
        ? true
        : false;

type DeepReadonly<Value> = { readonly [Key in keyof Value]: DeepReadonlyPart<Value[Key]> };
type DeepReadonlyPart<Value> = Value extends object ? DeepReadonly<Value> : Value;

/** The outputs of which the SDK knows more than their schemas say. */
interface PreciseOutputs {
  "documents.trace": simulation.Trace;
  "history.diff": Diff;
  "notebooks.execute": notebooks.CellExecution;
  "notebooks.execute_all": Override<
    Output<"notebooks.execute_all">,
    { executions: notebooks.CellExecution[] }
  >;
  "notebooks.get": notebooks.NotebookContents;
  "notebooks.interrupt": notebooks.KernelState;
  "notebooks.launch": notebooks.KernelState;
  "notebooks.list": Override<Output<"notebooks.list">, { notebooks: notebooks.NotebookInfo[] }>;
  "notebooks.restart": notebooks.KernelState;
  "notebooks.shutdown": notebooks.KernelState;
  "simulation.check": Override<
    Output<"simulation.check">,
    { inputs: simulation.SimulationInput[] }
  >;
  "simulation.get": simulation.ModelInfo;
  "simulation.run": simulation.SimulationOutcome;
  "simulation.upload": simulation.ModelInfo;
  "workflows.cancel": workflows.RunSummary;
  "workflows.get_conversation": workflows.WorkflowConversation;
  "workflows.get_run": workflows.RunRecord;
  "workflows.import": workflows.ImportedWorkflow;
  "workflows.list_runs": Override<Output<"workflows.list_runs">, { runs: workflows.RunSummary[] }>;
  "workflows.run": workflows.RunEvent;
  "workflows.run_and_wait": workflows.RunOutcome;
  "workflows.validate": workflows.WorkflowVerdict;
}
