// What the operations on notebooks give. A `notebook` or a `cell` is the id of its node.

import type { JsonObject } from "./model.ts";

export type CellType = "code" | "markdown" | "raw";

export type KernelStatus = "starting" | "idle" | "busy" | "stopped" | "dead";

/** `cells` are in order. An untitled notebook has no `path`. */
export interface AddedNotebook {
  notebook: string;
  path: string | null;
  cells: string[];
  version: number;
}

export interface NotebookInfo {
  notebook: string;
  name: string;
  path: string | null;
  /** Why its file is not being saved. */
  problem: string | null;
  kernel: { status: KernelStatus; id?: string; name?: string; message?: string; by_hand?: boolean };
  queued: number;
}

export interface NotebookCell {
  cell: string;
  /** A file may have others than those of `CellType`. */
  cell_type: string;
  source: string;
  execution_count: number | null;
  /** Manifests, which `resolve` turns into nbformat's outputs. */
  outputs: JsonObject[];
}

export interface NotebookContents extends NotebookInfo {
  cells: NotebookCell[];
  version: number;
}

export interface CellExecution {
  execution: string;
  cell: string;
  seq: number;
  status: "queued" | "ok" | "error" | "aborted";
  execution_count: number | null;
  /** Manifests, which `resolve` turns into nbformat's outputs. */
  outputs: JsonObject[];
  /** The end of the outputs' plain text. */
  text: string;
  error: string | null;
  /** In seconds. */
  elapsed: number | null;
  version: number;
}

/** A match takes the place of the source from `start` to `end`, in code points. */
export interface CellCompletions {
  matches: string[];
  start: number;
  end: number;
}

export interface KernelState {
  status: KernelStatus;
  name: string | null;
  /** Why it is stopped or dead. */
  message: string | null;
  version: number;
}
