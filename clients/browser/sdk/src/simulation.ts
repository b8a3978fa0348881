// A workspace's FMI models.

import { csvParseRows } from "d3-dsv";
import { type BlobData, download, upload } from "./blobs.ts";
import { HubError } from "./errors.ts";
import { FeatureCalls } from "./feature-calls.ts";
import type { CallOptions } from "./outgoing-calls.ts";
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

/** Times are in seconds of simulated time. */
export interface SimulationOptions extends CallOptions {
  stopTime?: number;
  startTime?: number;
  interval?: number;
  outputs?: readonly string[];
  kind?: SimulationKind;
  tolerance?: number;
}

/**
 * `Client.simulation`. A `model` is the id of a model's node. Each method first waits until your
 * pending writes are saved. When it resolves, `nodes` shows its result.
 */
export class Simulation {
  readonly #session: WorkspaceSession;
  readonly #calls: FeatureCalls;
  readonly #canvas: FeatureCalls;

  constructor(session: WorkspaceSession, flush: () => Promise<void>) {
    this.#session = session;
    this.#calls = new FeatureCalls(session, flush, "simulation");
    this.#canvas = new FeatureCalls(session, flush, "canvas");
  }

  /** Add a model from an .fmu file, its bytes, or the result of `Client.upload`. */
  async upload(
    file: BlobData | { hash: string },
    { name, x, y, ...options }: { name?: string; x?: number; y?: number } & CallOptions = {},
  ): Promise<ModelInfo> {
    const { transport, replica } = this.#session;
    const { hash } =
      typeof file === "object" && "hash" in file
        ? file
        : await upload(transport, replica.meta.slug, file, { signal: options.signal });
    const fileName = (name ?? (file as Partial<File>).name)?.toWellFormed();
    return this.#calls.call("upload", { blob: hash, name: fileName, x, y }, options);
  }

  /**
   * Connect a table's row to a parameter or an input of a model, and return the edge's id. `row`
   * and `col` are ids or positions. The edge follows that cell when rows or columns move.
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
    return this.#calls.call("get", { model }, options);
  }

  /** List the inputs that the canvas gives the model, each with its `value` or its `problem`. */
  async check(model: string, options?: CallOptions): Promise<SimulationInput[]> {
    type Reply = { inputs: SimulationInput[] };
    return (await this.#calls.call<Reply>("check", { model }, options)).inputs;
  }

  /** Run a model, and add a node with the result. Aborting the call stops the model. */
  run(
    model: string,
    parameters?: JsonObject,
    { stopTime, startTime, interval, outputs, kind, tolerance, ...options }: SimulationOptions = {},
  ): Promise<SimulationOutcome> {
    const times = { stop_time: stopTime, start_time: startTime, interval };
    const input = { model, parameters, ...times, outputs, kind, tolerance };
    return this.#calls.call("run", input, options);
  }

  /** Download a result by its hash, and return its columns by name. */
  async series(
    result: string,
    { signal }: { signal?: AbortSignal } = {},
  ): Promise<Record<string, number[]>> {
    const content = await download(this.#session.transport, result, signal);
    const [names = [], ...rows] = csvParseRows(await content.text());
    const numberOf = (text = "") => Number(text.replace("inf", "Infinity"));
    return Object.fromEntries(
      names.map((name, at) => [name, rows.map((row) => numberOf(row[at]))]),
    );
  }

  async list(options?: CallOptions): Promise<ModelSummary[]> {
    return (await this.#calls.call<{ models: ModelSummary[] }>("list", {}, options)).models;
  }

  #tableAt(id: string): Table {
    return Table.of(this.#session.view.shown.nodes.get(id)?.data ?? {});
  }
}
