// The results of notebook operations. A `notebook` or a `cell` field holds the id of a node.

import type { Item, Output, Override } from "./type-helpers.ts";

export type CellType = "code" | "markdown" | "raw";

export type KernelStatus = "starting" | "idle" | "busy" | "stopped" | "dead";

/** `cells` are in order. An untitled notebook has no `path`. */
export type AddedNotebook = Output<"notebooks.create">;

type Kernel = {
  status: KernelStatus;
  id?: string;
  name?: string;
  message?: string;
  by_hand?: boolean;
};

/** `problem` says why the notebook's file is not being saved. */
export type NotebookInfo = Override<
  Item<Output<"notebooks.list">["notebooks"]>,
  { kernel: Kernel }
>;

export type NotebookContents = Override<Output<"notebooks.get">, { kernel: Kernel }>;

/**
 * An imported file may have a `cell_type` that is not a `CellType`. Pass `outputs` to
 * `Notebooks.resolve` to get them in nbformat's form.
 */
export type NotebookCell = Item<NotebookContents["cells"]>;

/**
 * `text` is the end of the outputs' plain text, and `elapsed` is in seconds. Pass `outputs` to
 * `Notebooks.resolve` to get them in nbformat's form.
 */
export type CellExecution = Required<Output<"notebooks.execute">>;

/** A match replaces the source from `start` to `end`, which count code points. */
export type CellCompletions = Output<"notebooks.complete">;

/** `message` says why the kernel is stopped or dead. */
export type KernelState = Override<Output<"notebooks.launch">, { status: KernelStatus }>;
