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
  SweepOutcome,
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
  title?: string;
}

/** Without `values`, it takes `columns` from the row that feeds the swept parameter. */
export interface SweepOptions extends SimulationOptions {
  values?: readonly unknown[];
  /** By id, position or heading. The default is each one that has a value. */
  columns?: readonly (number | string)[];
  /** Other feeds from the same table, which take each run's column too. */
  also?: readonly string[];
  accept?: boolean;
  parameters?: JsonObject;
}

/** How a feed is read. What is left out stays as it is, and an empty text takes a choice back. */
export interface FeedChoices {
  col?: number | string;
  unit?: string;
  /** The unit to convert to, where the model declares none. */
  modelUnit?: string;
  decimalMark?: "." | "," | "";
  /** Take the number of a cell such as "Max 70°C", for as long as the cell says that. */
  accept?: boolean | string;
  timeCol?: number | string;
  timeUnit?: string;
  interpolation?: "linear" | "hold";
}

type Checked = { inputs: SimulationInput[] };
type WaitOptions = Pick<CallOptions, "signal" | "timeout">;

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
    { col, ...options }: { col?: number | string } & WaitOptions = {},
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

  /**
   * Make a model's input follow a table's column over time, and return the edge's id. `col` and
   * `timeCol` are ids or positions. By default the headings tell which they are.
   */
  async feedSeries(
    model: string,
    name: string,
    table: string,
    given: Pick<FeedChoices, "col" | "timeCol" | "interpolation"> & WaitOptions = {},
  ): Promise<string> {
    const { col, timeCol, interpolation, ...options } = given;
    await this.get(model, options);
    const edge = {
      id: newId(),
      source: table,
      target: model,
      edge_type: "anchored",
      target_handle: `input:${name}`,
      data: { kind: "series", col, time_col: timeCol, interpolation },
    };
    await this.#canvas.call("add_edge", edge, options);
    return edge.id;
  }

  /** Change how a feed is read, and return its input as `check` lists it. */
  async choose(
    model: string,
    name: string,
    { modelUnit, decimalMark, timeCol, timeUnit, col, unit, accept, interpolation }: FeedChoices,
    options?: CallOptions,
  ): Promise<SimulationInput | undefined> {
    const units = { unit, model_unit: modelUnit, time_unit: timeUnit };
    const cells = { col, time_col: timeCol, interpolation, decimal_mark: decimalMark, accept };
    const input = { model, name, ...units, ...cells };
    return (await this.#calls.call<Checked>("choose", input, options)).inputs[0];
  }

  get(model: string, options?: CallOptions): Promise<ModelInfo> {
    return this.#calls.call("get", { model }, options);
  }

  /** List the inputs that the canvas gives the model, each with its `value` or its `problem`. */
  async check(model: string, options?: CallOptions): Promise<SimulationInput[]> {
    return (await this.#calls.call<Checked>("check", { model }, options)).inputs;
  }

  /** Run a model, and add a node with the result. Aborting the call stops the model. */
  run(
    model: string,
    parameters?: JsonObject,
    options: SimulationOptions = {},
  ): Promise<SimulationOutcome> {
    return this.#simulate("run", { model, parameters }, options);
  }

  /** Run a model for each value of `name`, and add one node with the runs overlaid. */
  sweep(
    model: string,
    name: string,
    { values, columns, also, accept, parameters, ...options }: SweepOptions = {},
  ): Promise<SweepOutcome> {
    const input = { model, name, values, columns, also, accept, parameters };
    return this.#simulate("sweep", input, options);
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

  /** A result's node as a CSV file, with units in its headings and every run of a sweep. */
  async export(node: string, options: WaitOptions = {}): Promise<File> {
    type Reply = { blob: string; name: string };
    const { blob, name } = await this.#calls.call<Reply>("export", { node }, options);
    const content = await download(this.#session.transport, blob, options.signal);
    return new File([content], name, { type: "text/csv" });
  }

  async list(options?: CallOptions): Promise<ModelSummary[]> {
    return (await this.#calls.call<{ models: ModelSummary[] }>("list", {}, options)).models;
  }

  #simulate<Outcome>(operation: string, input: object, given: SimulationOptions): Promise<Outcome> {
    const { stopTime, startTime, interval, outputs, kind, tolerance, title, ...options } = given;
    const times = { stop_time: stopTime, start_time: startTime, interval };
    const whole = { ...input, ...times, outputs, kind, tolerance, title };
    return this.#calls.call<Outcome>(operation, whole, options);
  }

  #tableAt(id: string): Table {
    return Table.of(this.#session.view.shown.nodes.get(id)?.data ?? {});
  }
}
