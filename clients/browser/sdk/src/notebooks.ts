// A workspace's notebooks, and their kernels.

import { type BlobData, download, upload } from "./blobs.ts";
import type { CallOptions } from "./calling.ts";
import { aborted, HubError } from "./errors.ts";
import type { JsonObject } from "./model.ts";
import type {
  AddedNotebook,
  CellCompletions,
  CellExecution,
  CellType,
  KernelState,
  NotebookContents,
  NotebookInfo,
} from "./notebook-model.ts";
import { fromManifest } from "./outputs.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

type Placing = { x?: number; y?: number } & CallOptions;
type Running = { wait?: boolean } & CallOptions;

/**
 * `Client.notebooks`. Each method first sends your typing and waits for your pending writes, and
 * when it resolves `nodes` shows what it has done.
 */
export class Notebooks {
  readonly #session: WorkspaceSession;
  readonly #flush: () => Promise<void>;

  constructor(session: WorkspaceSession, flush: () => Promise<void>) {
    this.#session = session;
    this.#flush = flush;
  }

  /** An untitled one, with a code cell for each source. `kernel` is a kernelspec's name. */
  create(
    name?: string,
    sources?: readonly string[],
    { kernel, x, y, ...options }: { kernel?: string } & Placing = {},
  ): Promise<AddedNotebook> {
    return this.#call("create", { name, sources, kernel, x, y }, options);
  }

  /** An .ipynb file, its bytes or its text. */
  async import(
    file: BlobData,
    { name, x, y, ...options }: { name?: string } & Placing = {},
  ): Promise<AddedNotebook> {
    const { link, replica } = this.#session;
    const { hash } = await upload(link, replica.meta.slug, file, { signal: options.signal });
    const called = name ?? ((file as File).name || "Untitled");
    return this.#call("import", { blob: hash, name: called.toWellFormed(), x, y }, options);
  }

  /** A file of the hub's notebooks folder. */
  open(path: string, { x, y, ...options }: Placing = {}): Promise<AddedNotebook> {
    return this.#call("open", { path, x, y }, options);
  }

  /** As an .ipynb file. With `version`, as it was then. */
  async export(
    notebook: string,
    { version, ...options }: { version?: number } & CallOptions = {},
  ): Promise<File> {
    const input = { notebook, version };
    const { blob, name } = await this.#call<{ blob: string; name: string }>(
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
    return (await this.#call<{ path: string }>("save", { notebook, path, format }, options)).path;
  }

  async list(options?: CallOptions): Promise<NotebookInfo[]> {
    return (await this.#call<{ notebooks: NotebookInfo[] }>("list", {}, options)).notebooks;
  }

  get(notebook: string, options?: CallOptions): Promise<NotebookContents> {
    return this.#call("get", { notebook }, options);
  }

  /** Gives the cell. Without an `index` it comes last. */
  async addCell(
    notebook: string,
    source = "",
    { cellType, index, ...options }: { cellType?: CellType; index?: number } & CallOptions = {},
  ): Promise<string> {
    const input = { notebook, source, cell_type: cellType, index };
    return (await this.#call<{ cell: string }>("add_cell", input, options)).cell;
  }

  async moveCell(cell: string, index?: number, options?: CallOptions): Promise<void> {
    await this.#call("move_cell", { cell, index }, options);
  }

  /** Aborting it interrupts the cell. With `wait: false` it resolves once the cell is queued. */
  execute(
    cell: string,
    { variables, wait, ...options }: { variables?: JsonObject } & Running = {},
  ): Promise<CellExecution> {
    return this.#call("execute", { cell, variables, wait }, options);
  }

  /** Its code cells in order, until one fails. Their outputs are in their nodes. */
  async executeAll(notebook: string, { wait, ...options }: Running = {}): Promise<CellExecution[]> {
    const { executions } = await this.#call<{ executions: CellExecution[] }>(
      "execute_all",
      { notebook, wait },
      options,
    );
    await this.#caughtUp(Math.max(0, ...executions.map(({ version }) => version)));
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
    return this.#call("launch", { notebook }, options);
  }

  interrupt(notebook: string, options?: CallOptions): Promise<KernelState> {
    return this.#call("interrupt", { notebook }, options);
  }

  restart(notebook: string, options?: CallOptions): Promise<KernelState> {
    return this.#call("restart", { notebook }, options);
  }

  shutdown(notebook: string, options?: CallOptions): Promise<KernelState> {
    return this.#call("shutdown", { notebook }, options);
  }

  /** `cursor` counts code points, and is by default the end. Only an idle kernel offers any. */
  complete(cell: string, cursor?: number, options?: CallOptions): Promise<CellCompletions> {
    return this.#call("complete", { cell, cursor }, options);
  }

  #caughtUp(version: number): Promise<void> {
    return this.#session.until(() => this.#session.replica.meta.version >= version);
  }

  /** While the hub is away, the wait for pending writes has no end of its own. */
  #flushed({ signal, timeout }: CallOptions): Promise<void> {
    const done = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    return new Promise<void>((resolve, reject) => {
      if (signal?.aborted) return reject(aborted());
      signal?.addEventListener("abort", () => reject(aborted()), { signal: done.signal });
      const late = () => reject(new HubError("TIMEOUT", "pending writes were not saved in time"));
      if (timeout !== undefined && timeout < 2 ** 31) timer = setTimeout(late, timeout);
      this.#flush().then(resolve, reject);
    }).finally(() => {
      done.abort();
      clearTimeout(timer);
    });
  }

  async #call<Output>(operation: string, input: object, options: CallOptions = {}) {
    await this.#flushed(options);
    const { calls } = this.#session;
    const reply = await calls.call<Output>(`notebooks.${operation}`, input, options);
    await this.#caughtUp((reply as { version?: number }).version ?? 0);
    return reply;
  }
}
