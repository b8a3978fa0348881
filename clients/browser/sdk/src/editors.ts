// Short ways to make the edits of `edit_data`. Each method is one command.

import type { DataEdit, DataPath } from "./edits.ts";
import { HubError, quoted } from "./errors.ts";
import { type CellValue, type Position, shortId, Table } from "./table.ts";
import type { CanvasNode, Committed } from "./types.ts";

type Step = DataPath[number];
/** One key of `data`, or the steps to something deeper. */
type Path = string | DataPath;
type Beside = { after?: Step; before?: Step };
type Send = (edits: DataEdit[]) => Promise<Committed>;

/** From `Client.data`. In a list, a step of a path is an item's `id` or its position. */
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

  /** Into a list: beside a neighbour, or at the end. */
  insert(path: Path, value: unknown, beside: Beside = {}): Promise<Committed> {
    return this.#send([{ ...beside, op: "insert", path: stepsOf(path), value }]);
  }

  move(path: Path, beside: Beside = {}): Promise<Committed> {
    return this.#send([{ ...beside, op: "move", path: stepsOf(path) }]);
  }

  increment(path: Path, by = 1): Promise<Committed> {
    return this.#send([{ op: "increment", path: stepsOf(path), by }]);
  }

  /** To a list that is used as a set. */
  add(path: Path, value: unknown): Promise<Committed> {
    return this.#send([{ op: "add", path: stepsOf(path), value }]);
  }

  discard(path: Path, value: unknown): Promise<Committed> {
    return this.#send([{ op: "discard", path: stepsOf(path), value }]);
  }

  /** Make the change from `base`, which you read, to `value`, and keep others' changes. */
  merge(path: Path, base: unknown, value: unknown): Promise<Committed> {
    return this.#send([{ op: "merge", path: stepsOf(path), base, value }]);
  }
}

/** From `Client.table`. A row or a column is named by its id, or its position as you see it. */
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

  async setCell(row: Step, column: Step, value: CellValue): Promise<Committed> {
    const cell = { row: this.#row(row), column: this.#column(column), value };
    return this.#send(this.read().setCells([cell]));
  }

  /** `values` are in the order of the columns, or by their ids. Gives the row's id. */
  async addRow(
    values: readonly CellValue[] | Record<string, CellValue> = [],
    { id = shortId(), ...beside }: Beside & { id?: string } = {},
  ): Promise<string> {
    const cells = Array.isArray(values)
      ? Object.fromEntries(values.map((value, at) => [this.#column(at), value]))
      : (values as Record<string, CellValue>);
    await this.#send(this.read().insertRows([{ id, cells }], placed(beside, this.#row)));
    return id;
  }

  async moveRow(row: Step, beside: Beside = {}): Promise<Committed> {
    return this.#send(this.read().moveRow(this.#row(row), placed(beside, this.#row)));
  }

  /** Its edges go with it. */
  async removeRow(row: Step): Promise<Committed> {
    return this.#send(this.read().removeRows([this.#row(row)]));
  }

  /** Gives the column's id. */
  async addColumn(
    heading = "",
    { id = shortId(), ...beside }: Beside & { id?: string } = {},
  ): Promise<string> {
    await this.#send(this.read().insertColumn({ id, heading }, placed(beside, this.#column)));
    return id;
  }

  async moveColumn(column: Step, beside: Beside = {}): Promise<Committed> {
    return this.#send(this.read().moveColumn(this.#column(column), placed(beside, this.#column)));
  }

  async removeColumn(column: Step): Promise<Committed> {
    return this.#send(this.read().removeColumn(this.#column(column)));
  }

  async setHeading(column: Step, heading: string): Promise<Committed> {
    return this.#send(this.read().setHeading(this.#column(column), heading));
  }

  readonly #row = (step: Step) => idAmong(this.read().rowIds, step, "row");
  readonly #column = (step: Step) =>
    idAmong(
      this.read().columns.map(({ id }) => id),
      step,
      "column",
    );
}

function stepsOf(path: Path): Step[] {
  return typeof path === "string" ? [path] : [...path];
}

function idAmong(ids: readonly string[], step: Step, what: string): string {
  const id = typeof step === "string" ? step : ids[step];
  if (id !== undefined) return id;
  throw new HubError("PATH_NOT_FOUND", `the table has no ${what} ${step} among its ${ids.length}`);
}

function placed({ after, before }: Beside, idOf: (step: Step) => string): Position {
  const [previous, next] = [after, before].map((it) => (it === undefined ? it : idOf(it)));
  return { after: previous, before: next };
}
