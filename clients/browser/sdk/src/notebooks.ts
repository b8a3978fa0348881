// A workspace's notebooks, and their kernels.

import { type BlobData, download, upload } from "./blobs.ts";
import type { CallOptions } from "./calling.ts";
import type {
  AddedNotebook,
  CellCompletions,
  CellExecution,
  CellType,
  KernelState,
  NotebookContents,
  NotebookInfo,
} from "./notebook-types.ts";
import { fromManifest } from "./outputs.ts";
import { Part } from "./part.ts";
import type { JsonObject } from "./types.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

type Placing = { x?: number; y?: number } & CallOptions;
type Running = { wait?: boolean } & CallOptions;

/**
 * `Client.notebooks`. Each method first sends your typing and waits for your pending writes, and
 * when it resolves `nodes` shows what it has done.
 */
export class Notebooks {
  readonly #session: WorkspaceSession;
  readonly #part: Part;

  constructor(session: WorkspaceSession, flush: () => Promise<void>) {
    this.#session = session;
    this.#part = new Part(session, flush, "notebooks");
  }

  /** An untitled one, with a code cell for each source. `kernel` is a kernelspec's name. */
  create(
    name?: string,
    sources?: readonly string[],
    { kernel, x, y, ...options }: { kernel?: string } & Placing = {},
  ): Promise<AddedNotebook> {
    return this.#part.call("create", { name, sources, kernel, x, y }, options);
  }

  /** An .ipynb file, its bytes or its text. */
  async import(
    file: BlobData,
    { name, x, y, ...options }: { name?: string } & Placing = {},
  ): Promise<AddedNotebook> {
    const { link, replica } = this.#session;
    const { hash } = await upload(link, replica.meta.slug, file, { signal: options.signal });
    const called = name ?? ((file as File).name || "Untitled");
    return this.#part.call("import", { blob: hash, name: called.toWellFormed(), x, y }, options);
  }

  /** A file of the hub's notebooks folder. */
  open(path: string, { x, y, ...options }: Placing = {}): Promise<AddedNotebook> {
    return this.#part.call("open", { path, x, y }, options);
  }

  /** As an .ipynb file. With `version`, as it was then. */
  async export(
    notebook: string,
    { version, ...options }: { version?: number } & CallOptions = {},
  ): Promise<File> {
    const input = { notebook, version };
    const { blob, name } = await this.#part.call<{ blob: string; name: string }>(
      "export",
      input,
      options,
    );
    const content = await download(this.#session.link, blob, options.signal);
    return new File([content], name, { type: "application/x-ipynb+json" });
  }

  /** Gives its path. Its Python cells are formatted first, unless `format` is false. */
  async save(
    notebook: string,
    path?: string,
    { format, ...options }: { format?: boolean } & CallOptions = {},
  ): Promise<string> {
    return (await this.#part.call<{ path: string }>("save", { notebook, path, format }, options))
      .path;
  }

  async list(options?: CallOptions): Promise<NotebookInfo[]> {
    return (await this.#part.call<{ notebooks: NotebookInfo[] }>("list", {}, options)).notebooks;
  }

  get(notebook: string, options?: CallOptions): Promise<NotebookContents> {
    return this.#part.call("get", { notebook }, options);
  }

  /** Gives the cell. Without an `index` it comes last. */
  async addCell(
    notebook: string,
    source = "",
    { cellType, index, ...options }: { cellType?: CellType; index?: number } & CallOptions = {},
  ): Promise<string> {
    const input = { notebook, source, cell_type: cellType, index };
    return (await this.#part.call<{ cell: string }>("add_cell", input, options)).cell;
  }

  async moveCell(cell: string, index?: number, options?: CallOptions): Promise<void> {
    await this.#part.call("move_cell", { cell, index }, options);
  }

  /** Aborting it interrupts the cell. With `wait: false` it resolves once the cell is queued. */
  execute(
    cell: string,
    { variables, wait, ...options }: { variables?: JsonObject } & Running = {},
  ): Promise<CellExecution> {
    return this.#part.call("execute", { cell, variables, wait }, options);
  }

  /** Its code cells in order, until one fails. Their outputs are in their nodes. */
  async executeAll(notebook: string, { wait, ...options }: Running = {}): Promise<CellExecution[]> {
    const { executions } = await this.#part.call<{ executions: CellExecution[] }>(
      "execute_all",
      { notebook, wait },
      options,
    );
    await this.#session.reach(Math.max(0, ...executions.map(({ version }) => version)));
    return executions;
  }

  /** Outputs as nbformat has them, with their blobs fetched. */
  async resolve(
    manifests: readonly JsonObject[],
    { signal }: { signal?: AbortSignal } = {},
  ): Promise<JsonObject[]> {
    const found = new Map<string, Blob>();
    const fetch = async (hash: string) => {
      const blob = found.get(hash) ?? (await download(this.#session.link, hash, signal));
      found.set(hash, blob);
      return blob;
    };
    const outputs: JsonObject[] = [];
    for (const each of manifests) outputs.push(await fromManifest(each, fetch));
    return outputs;
  }

  launch(notebook: string, options?: CallOptions): Promise<KernelState> {
    return this.#part.call("launch", { notebook }, options);
  }

  interrupt(notebook: string, options?: CallOptions): Promise<KernelState> {
    return this.#part.call("interrupt", { notebook }, options);
  }

  restart(notebook: string, options?: CallOptions): Promise<KernelState> {
    return this.#part.call("restart", { notebook }, options);
  }

  shutdown(notebook: string, options?: CallOptions): Promise<KernelState> {
    return this.#part.call("shutdown", { notebook }, options);
  }

  /** `cursor` counts code points, and is by default the end. Only an idle kernel offers any. */
  complete(cell: string, cursor?: number, options?: CallOptions): Promise<CellCompletions> {
    return this.#part.call("complete", { cell, cursor }, options);
  }
}
