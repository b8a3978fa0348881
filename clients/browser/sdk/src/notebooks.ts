// A workspace's notebooks, and their kernels.

import { type BlobData, download, upload } from "./blobs.ts";
import { FeatureCalls } from "./feature-calls.ts";
import type {
  AddedNotebook,
  CellCompletions,
  CellExecution,
  CellType,
  KernelState,
  NotebookContents,
  NotebookInfo,
} from "./notebook-types.ts";
import type { CallOptions } from "./outgoing-calls.ts";
import { fromManifest } from "./outputs.ts";
import type { JsonObject } from "./types.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

type Placing = { x?: number; y?: number } & CallOptions;
type Running = { wait?: boolean } & CallOptions;

/**
 * `Client.notebooks`. Each method first waits until your typing and pending writes are saved. When
 * it resolves, `nodes` shows its result.
 */
export class Notebooks {
  readonly #session: WorkspaceSession;
  readonly #calls: FeatureCalls;

  constructor(session: WorkspaceSession, flush: () => Promise<void>) {
    this.#session = session;
    this.#calls = new FeatureCalls(session, flush, "notebooks");
  }

  /**
   * Create a notebook with no file, and a code cell for each source. `kernel` names a kernelspec.
   */
  create(
    name?: string,
    sources?: readonly string[],
    { kernel, x, y, ...options }: { kernel?: string } & Placing = {},
  ): Promise<AddedNotebook> {
    return this.#calls.call("create", { name, sources, kernel, x, y }, options);
  }

  /** Import an .ipynb file, given as a file, as bytes or as text. */
  async import(
    file: BlobData,
    { name, x, y, ...options }: { name?: string } & Placing = {},
  ): Promise<AddedNotebook> {
    const { transport, replica } = this.#session;
    const { hash } = await upload(transport, replica.meta.slug, file, { signal: options.signal });
    const fileName = name ?? ((file as File).name || "Untitled");
    return this.#calls.call("import", { blob: hash, name: fileName.toWellFormed(), x, y }, options);
  }

  /** Open a file in the hub's notebooks folder. */
  open(path: string, { x, y, ...options }: Placing = {}): Promise<AddedNotebook> {
    return this.#calls.call("open", { path, x, y }, options);
  }

  /** Export a notebook as an .ipynb file. Pass `version` for an earlier state. */
  async export(
    notebook: string,
    { version, ...options }: { version?: number } & CallOptions = {},
  ): Promise<File> {
    const input = { notebook, version };
    const { blob, name } = await this.#calls.call<{ blob: string; name: string }>(
      "export",
      input,
      options,
    );
    const content = await download(this.#session.transport, blob, options.signal);
    return new File([content], name, { type: "application/x-ipynb+json" });
  }

  /** Save a notebook and return its path. Python cells are formatted unless `format` is false. */
  async save(
    notebook: string,
    path?: string,
    { format, ...options }: { format?: boolean } & CallOptions = {},
  ): Promise<string> {
    return (await this.#calls.call<{ path: string }>("save", { notebook, path, format }, options))
      .path;
  }

  async list(options?: CallOptions): Promise<NotebookInfo[]> {
    return (await this.#calls.call<{ notebooks: NotebookInfo[] }>("list", {}, options)).notebooks;
  }

  get(notebook: string, options?: CallOptions): Promise<NotebookContents> {
    return this.#calls.call("get", { notebook }, options);
  }

  /** Add a cell and return its id. Without an `index`, it goes last. */
  async addCell(
    notebook: string,
    source = "",
    { cellType, index, ...options }: { cellType?: CellType; index?: number } & CallOptions = {},
  ): Promise<string> {
    const input = { notebook, source, cell_type: cellType, index };
    return (await this.#calls.call<{ cell: string }>("add_cell", input, options)).cell;
  }

  async moveCell(cell: string, index?: number, options?: CallOptions): Promise<void> {
    await this.#calls.call("move_cell", { cell, index }, options);
  }

  /**
   * Run a cell. Aborting interrupts it. With `wait: false`, the call resolves once it is queued.
   */
  execute(
    cell: string,
    { variables, wait, ...options }: { variables?: JsonObject } & Running = {},
  ): Promise<CellExecution> {
    return this.#calls.call("execute", { cell, variables, wait }, options);
  }

  /** Run the code cells in order, until one fails. Each cell's outputs are in its node. */
  async executeAll(notebook: string, { wait, ...options }: Running = {}): Promise<CellExecution[]> {
    const { executions } = await this.#calls.call<{ executions: CellExecution[] }>(
      "execute_all",
      { notebook, wait },
      options,
    );
    await this.#session.waitForVersion(Math.max(0, ...executions.map(({ version }) => version)));
    return executions;
  }

  /** Convert outputs to nbformat's form, downloading the blobs that they refer to. */
  async resolve(
    manifests: readonly JsonObject[],
    { signal }: { signal?: AbortSignal } = {},
  ): Promise<JsonObject[]> {
    const found = new Map<string, Blob>();
    const fetch = async (hash: string) => {
      const blob = found.get(hash) ?? (await download(this.#session.transport, hash, signal));
      found.set(hash, blob);
      return blob;
    };
    const outputs: JsonObject[] = [];
    for (const each of manifests) outputs.push(await fromManifest(each, fetch));
    return outputs;
  }

  launch(notebook: string, options?: CallOptions): Promise<KernelState> {
    return this.#calls.call("launch", { notebook }, options);
  }

  interrupt(notebook: string, options?: CallOptions): Promise<KernelState> {
    return this.#calls.call("interrupt", { notebook }, options);
  }

  restart(notebook: string, options?: CallOptions): Promise<KernelState> {
    return this.#calls.call("restart", { notebook }, options);
  }

  shutdown(notebook: string, options?: CallOptions): Promise<KernelState> {
    return this.#calls.call("shutdown", { notebook }, options);
  }

  /**
   * Get completions at `cursor`, which counts code points and defaults to the end. There are none
   * unless the kernel is idle.
   */
  complete(cell: string, cursor?: number, options?: CallOptions): Promise<CellCompletions> {
    return this.#calls.call("complete", { cell, cursor }, options);
  }
}
