// Shorthand methods for the edits of `edit_data`. Each call sends one command.

import type { DataEdit, DataPath } from "./edits.ts";
import { HubError, quoted } from "./errors.ts";
import { type CellValue, type Position, shortId, Table } from "./table.ts";
import type { CanvasNode, Committed } from "./types.ts";

type PathStep = DataPath[number];
/** One key of `data`, or a list of steps to a nested value. */
type Path = string | DataPath;
type Neighbours = { after?: PathStep; before?: PathStep };
type Send = (edits: DataEdit[]) => Promise<Committed>;

/** Get one from `Client.data`. In a list, a step of a path is an item's `id` or its position. */
export class DataEditor {
  readonly #send: Send;

  constructor(send: Send) {
    this.#send = send;
  }

  set(path: Path, value: unknown): Promise<Committed> {
    return this.#send([{ op: "set", path: stepsOf(path), value }]);
  }

  remove(path: Path): Promise<Committed> {
    return this.#send([{ op: "remove", path: stepsOf(path) }]);
  }

  /** Insert a value into a list, `after` or `before` an item. By default it goes at the end. */
  insert(path: Path, value: unknown, neighbours: Neighbours = {}): Promise<Committed> {
    return this.#send([{ ...neighbours, op: "insert", path: stepsOf(path), value }]);
  }

  move(path: Path, neighbours: Neighbours = {}): Promise<Committed> {
    return this.#send([{ ...neighbours, op: "move", path: stepsOf(path) }]);
  }

  increment(path: Path, by = 1): Promise<Committed> {
    return this.#send([{ op: "increment", path: stepsOf(path), by }]);
  }

  /** Add a value to a list that is used as a set, unless it is already there. */
  add(path: Path, value: unknown): Promise<Committed> {
    return this.#send([{ op: "add", path: stepsOf(path), value }]);
  }

  discard(path: Path, value: unknown): Promise<Committed> {
    return this.#send([{ op: "discard", path: stepsOf(path), value }]);
  }

  /** Apply your change from `base`, the value you read, to `value`. Others' changes are kept. */
  merge(path: Path, base: unknown, value: unknown): Promise<Committed> {
    return this.#send([{ op: "merge", path: stepsOf(path), base, value }]);
  }
}

/** Get one from `Client.table`. Name a row or a column by its id, or by its present position. */
export class TableEditor {
  readonly #id: string;
  readonly #nodes: ReadonlyMap<string, CanvasNode>;
  readonly #send: Send;

  constructor(id: string, nodes: ReadonlyMap<string, CanvasNode>, send: Send) {
    this.#id = id;
    this.#nodes = nodes;
    this.#send = send;
  }

  /** The table as it is now, with your pending edits. */
  read(): Table {
    const [id, node] = [this.#id, this.#nodes.get(this.#id)];
    if (!node) throw new HubError("NODE_NOT_FOUND", `node ${quoted(id)} does not exist`, { id });
    return Table.of(node.data);
  }

  async setCell(row: PathStep, column: PathStep, value: CellValue): Promise<Committed> {
    const cell = { row: this.#row(row), column: this.#column(column), value };
    return this.#send(this.read().setCells([cell]));
  }

  /** Add a row and return its id. `values` is in column order, or keyed by column id. */
  async addRow(
    values: readonly CellValue[] | Record<string, CellValue> = [],
    { id = shortId(), ...neighbours }: Neighbours & { id?: string } = {},
  ): Promise<string> {
    const cells = Array.isArray(values)
      ? Object.fromEntries(values.map((value, at) => [this.#column(at), value]))
      : (values as Record<string, CellValue>);
    await this.#send(this.read().insertRows([{ id, cells }], placed(neighbours, this.#row)));
    return id;
  }

  async moveRow(row: PathStep, neighbours: Neighbours = {}): Promise<Committed> {
    return this.#send(this.read().moveRow(this.#row(row), placed(neighbours, this.#row)));
  }

  /** Remove a row, and the edges that are attached to it. */
  async removeRow(row: PathStep): Promise<Committed> {
    return this.#send(this.read().removeRows([this.#row(row)]));
  }

  /** Add a column and return its id. */
  async addColumn(
    heading = "",
    { id = shortId(), ...neighbours }: Neighbours & { id?: string } = {},
  ): Promise<string> {
    await this.#send(this.read().insertColumn({ id, heading }, placed(neighbours, this.#column)));
    return id;
  }

  async moveColumn(column: PathStep, neighbours: Neighbours = {}): Promise<Committed> {
    return this.#send(
      this.read().moveColumn(this.#column(column), placed(neighbours, this.#column)),
    );
  }

  async removeColumn(column: PathStep): Promise<Committed> {
    return this.#send(this.read().removeColumn(this.#column(column)));
  }

  async setHeading(column: PathStep, heading: string): Promise<Committed> {
    return this.#send(this.read().setHeading(this.#column(column), heading));
  }

  readonly #row = (step: PathStep) => idAmong(this.read().rowIds, step, "row");
  readonly #column = (step: PathStep) =>
    idAmong(
      this.read().columns.map(({ id }) => id),
      step,
      "column",
    );
}

function stepsOf(path: Path): PathStep[] {
  return typeof path === "string" ? [path] : [...path];
}

function idAmong(ids: readonly string[], step: PathStep, what: string): string {
  const id = typeof step === "string" ? step : ids[step];
  if (id !== undefined) return id;
  throw new HubError(
    "PATH_NOT_FOUND",
    `the table has no ${what} at position ${step}. It has ${ids.length}, counted from 0`,
  );
}

function placed({ after, before }: Neighbours, idOf: (step: PathStep) => string): Position {
  const [previous, next] = [after, before].map((it) => (it === undefined ? it : idOf(it)));
  return { after: previous, before: next };
}
