// A workspace's FMI models.

import { csvParseRows } from "d3-dsv";
import { type BlobData, download, upload } from "./blobs.ts";
import type { CallOptions } from "./calling.ts";
import { HubError } from "./errors.ts";
import { Part } from "./part.ts";
import type {
  ModelInfo,
  ModelSummary,
  SimulationInput,
  SimulationKind,
  SimulationOutcome,
} from "./simulation-types.ts";
import { rowHandle, Table } from "./table.ts";
import type { JsonObject } from "./types.ts";
import { newId } from "./values.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

/** The times are the model's, in seconds. */
export interface SimulationOptions extends CallOptions {
  stopTime?: number;
  startTime?: number;
  interval?: number;
  outputs?: readonly string[];
  kind?: SimulationKind;
  tolerance?: number;
}

/**
 * `Client.simulation`. A `model` is the id of its node. Each method first waits for your pending
 * writes, and when it resolves `nodes` shows what it has done.
 */
export class Simulation {
  readonly #session: WorkspaceSession;
  readonly #part: Part;
  readonly #canvas: Part;

  constructor(session: WorkspaceSession, flush: () => Promise<void>) {
    this.#session = session;
    this.#part = new Part(session, flush, "simulation");
    this.#canvas = new Part(session, flush, "canvas");
  }

  /** An .fmu file, its bytes, or what `Client.upload` gave for it. */
  async upload(
    file: BlobData | { hash: string },
    { name, x, y, ...options }: { name?: string; x?: number; y?: number } & CallOptions = {},
  ): Promise<ModelInfo> {
    const { link, replica } = this.#session;
    const { hash } =
      typeof file === "object" && "hash" in file
        ? file
        : await upload(link, replica.meta.slug, file, { signal: options.signal });
    const called = (name ?? (file as Partial<File>).name)?.toWellFormed();
    return this.#part.call("upload", { blob: hash, name: called, x, y }, options);
  }

  /**
   * Lead an edge from a table's row to a parameter or an input, and give the edge. `row` and `col`
   * are ids or positions. Either way, the edge stays with that cell.
   */
  async feed(
    model: string,
    name: string,
    table: string,
    row: number | string,
    { col, ...options }: { col?: number | string } & Pick<CallOptions, "signal" | "timeout"> = {},
  ): Promise<string> {
    // The call may wait for the hub, and meanwhile others may move the row.
    const rowId = typeof row === "number" ? this.#tableAt(table).rowIds[row] : undefined;
    const { inputs } = await this.get(model, options);
    const position = rowId === undefined ? row : this.#tableAt(table).indexOf(rowId);
    if (rowId !== undefined && position === -1)
      throw new HubError("PATH_NOT_FOUND", `row ${row} has been removed from the table`);
    const group = inputs.some((each) => each.name === name) ? "input" : "parameter";
    const edge = {
      id: newId(),
      source: table,
      target: model,
      edge_type: "anchored",
      source_handle: typeof row === "string" ? rowHandle(row) : `row:${position}`,
      target_handle: `${group}:${name}`,
      data: { col },
    };
    await this.#canvas.call("add_edge", edge, options);
    return edge.id;
  }

  get(model: string, options?: CallOptions): Promise<ModelInfo> {
    return this.#part.call("get", { model }, options);
  }

  /** What the canvas gives it: each input with its `value`, or its `problem`. */
  async check(model: string, options?: CallOptions): Promise<SimulationInput[]> {
    type Reply = { inputs: SimulationInput[] };
    return (await this.#part.call<Reply>("check", { model }, options)).inputs;
  }

  /** Adds a node with the result. Aborting it stops the model. */
  run(
    model: string,
    parameters?: JsonObject,
    { stopTime, startTime, interval, outputs, kind, tolerance, ...options }: SimulationOptions = {},
  ): Promise<SimulationOutcome> {
    const times = { stop_time: stopTime, start_time: startTime, interval };
    const input = { model, parameters, ...times, outputs, kind, tolerance };
    return this.#part.call("run", input, options);
  }

  /** The columns of the CSV that has this hash. */
  async series(
    result: string,
    { signal }: { signal?: AbortSignal } = {},
  ): Promise<Record<string, number[]>> {
    const content = await download(this.#session.link, result, signal);
    const [names = [], ...rows] = csvParseRows(await content.text());
    const numberOf = (text = "") => Number(text.replace("inf", "Infinity"));
    return Object.fromEntries(
      names.map((name, at) => [name, rows.map((row) => numberOf(row[at]))]),
    );
  }

  async list(options?: CallOptions): Promise<ModelSummary[]> {
    return (await this.#part.call<{ models: ModelSummary[] }>("list", {}, options)).models;
  }

  #tableAt(id: string): Table {
    return Table.of(this.#session.view.shown.nodes.get(id)?.data ?? {});
  }
}
