// The format of a table's data: reading it, and the edits that change it. It does as
// `hub_protocol/tables.py` does, which says more, and both pass the same vectors.

import { type DataEdit, idsFor, type LoggedEdit, ownValue } from "./edits.ts";
import { invalid, quoted } from "./errors.ts";
import type { JsonObject } from "./types.ts";
import { isObject } from "./values.ts";

export type CellValue = string | number | boolean | null;

export interface Column {
  id: string;
  heading: string;
}

export interface Cell {
  value: unknown;
  text: string;
  source_ref?: unknown;
}

/** A position next to a row or column, by id. `after` is tried first. The default is the end. */
export interface Position {
  after?: string;
  before?: string;
}

const SEPARATOR = " | ";
const MAX_WIDTH = 10_000;
const RESERVED = ["", "cell1", "id", "cells", "source_ref"];
const HANDLE = /^row:(?:([0-9]{1,9})|#?(.+))$/s;

const tables = new WeakMap<JsonObject, Table>();
// Without it, reading each cell of a wide row would cost the square of its width.
const rowCells = new WeakMap<JsonObject, Cell[]>();

/** Make an id for a new row or column. */
export function shortId(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return `i${Array.from(bytes, (byte) => (byte % 36).toString(36)).join("")}`;
}

/** The handle that anchors an edge to a row. */
export function rowHandle(rowId: string): string {
  return /^(\d+$|#)/.test(rowId) ? `row:#${rowId}` : `row:${rowId}`;
}

export function isRowHandle(handle: string | null | undefined): boolean {
  return HANDLE.test(handle ?? "");
}

/** A position or an id, or undefined if the handle is not that of a row. */
export function rowNamedBy(handle: string | null | undefined): number | string | undefined {
  const match = HANDLE.exec(handle ?? "");
  return match ? (match[2] ?? Number(match[1])) : undefined;
}

/** The data of a new table node. */
export function tableData(
  rows: readonly (readonly CellValue[])[],
  headings: readonly string[] = [],
): JsonObject {
  const width = rows.reduce((most, row) => Math.max(most, row.length), headings.length) || 2;
  const stem = shortId().slice(0, 7);
  return {
    rows: rows.map((row, at) => ({ id: stem + at.toString(16), ...storedRow(row, width) })),
    ...(headings.length ? { columns: padded(headings, width) } : {}),
    ...(width === 1 ? { layout: [{ id: "key" }] } : {}),
  };
}

/**
 * Reads a table node's data, whatever it holds. The methods that change a table do not send
 * anything: they return edits for `editData`, and several may go in one command.
 */
export class Table {
  readonly #data: JsonObject;
  readonly #rows: unknown[];
  #rowIds: string[] | undefined;
  #positions: Map<string, number> | undefined;
  #columns: Column[] | undefined;
  #knownWidth: number | undefined;

  /** Read `data` as a table. The same `data` object always gives the same `Table`. */
  static of(data: JsonObject): Table {
    const table = tables.get(data) ?? new Table(data);
    tables.set(data, table);
    return table;
  }

  private constructor(data: JsonObject) {
    this.#data = data;
    this.#rows = listIn(data, "rows");
  }

  /**
   * The ids of the rows, in order. A row without an id has the one that the first edit will store.
   */
  get rowIds(): readonly string[] {
    this.#rowIds ??= idsFor(this.#rows, "key");
    return this.#rowIds;
  }

  /** The columns, in the order in which they are shown. */
  get columns(): readonly Column[] {
    this.#columns ??= this.#readColumns();
    return this.#columns;
  }

  get hasHeadings(): boolean {
    return this.columns.some(({ heading }) => heading);
  }

  /** A row's position, or -1 if there is no such row. */
  indexOf(rowId: string): number {
    this.#positions ??= new Map(this.rowIds.map((id, at) => [id, at]));
    return this.#positions.get(rowId) ?? -1;
  }

  /** A row as it is stored in the node's data. */
  row(rowId: string): JsonObject | undefined {
    const stored = this.#rows[this.indexOf(rowId)];
    return stored === undefined || isObject(stored) ? stored : { value: stored };
  }

  cell(rowId: string, columnId: string): Cell {
    const [row, slot] = [this.row(rowId) ?? {}, slotOf(columnId)];
    if (slot === undefined) return cellOf(ownValue(row, columnId));
    const cells = rowCells.get(row) ?? storedCells(row);
    rowCells.set(row, cells);
    const stored = cells[slot] ?? cellOf(null);
    // Our own edit shows before the hub has moved it into `cells`.
    const pending = ownValue(row, `cell${slot}`);
    return pending === undefined ? stored : cellOf(pending, stored.source_ref);
  }

  /** The id of the row that `row:<index>` or `row:<id>` names. */
  rowAt(handle: string | null | undefined): string | undefined {
    const named = rowNamedBy(handle);
    return this.rowIds[typeof named === "string" ? this.indexOf(named) : (named ?? -1)];
  }

  setCells(cells: readonly { row: string; column: string; value: CellValue }[]): DataEdit[] {
    return [
      ...this.#withIds(cells.map(({ row }) => row)),
      ...this.#withColumns(cells.map(({ column }) => column)),
      ...cells.map(({ row, column, value }): DataEdit => {
        // Of a wide row, `value` is all the cells joined. The hub stores `cell<n>` in `cells`.
        const field = column === "value" && this.#width > 2 ? "cell1" : column;
        return { op: "set", path: ["rows", row, field], value: value ?? "" };
      }),
    ];
  }

  /** `cells` is keyed by column id. */
  insertRows(
    rows: readonly { id: string; cells?: Record<string, CellValue> }[],
    { after, before }: Position = {},
  ): DataEdit[] {
    const insertions = rows.map(({ id, cells = {} }, at): DataEdit => {
      const stored: CellValue[] = [];
      const added = Object.entries(cells).filter(([column, value]) => {
        const slot = slotOf(column);
        if (slot !== undefined) stored[slot] = value;
        return slot === undefined;
      });
      const value = { id, ...storedRow(stored, this.#width), ...Object.fromEntries(added) };
      const previous = after && (rows[at - 1]?.id ?? after);
      return { op: "insert", path: ["rows"], value, ...placed({ after: previous, before }) };
    });
    return [
      ...this.#withIds([after, before]),
      ...this.#withColumns(rows.flatMap(({ cells = {} }) => Object.keys(cells))),
      ...insertions,
    ];
  }

  moveRow(rowId: string, position: Position = {}): DataEdit[] {
    return [
      ...this.#withIds([rowId, position.after, position.before]),
      { op: "move", path: ["rows", rowId], ...placed(position) },
    ];
  }

  removeRows(rowIds: readonly string[]): DataEdit[] {
    const removals = rowIds.map((id): DataEdit => ({ op: "remove", path: ["rows", id] }));
    return [...this.#withIds(rowIds), ...removals];
  }

  insertColumn(
    { id, heading = "" }: { id: string; heading?: string },
    position: Position = {},
  ): DataEdit[] {
    if (slotOf(id) !== undefined || RESERVED.includes(id))
      throw invalid(`${quoted(id)} cannot be the id of a new column`);
    const value = { id, heading };
    return [...this.#withColumns(), { op: "insert", path: ["layout"], value, ...placed(position) }];
  }

  moveColumn(columnId: string, position: Position = {}): DataEdit[] {
    return [
      ...this.#withColumns(),
      { op: "move", path: ["layout", columnId], ...placed(position) },
    ];
  }

  /** Remove a column. The hub empties its cells. A stored column is hidden, and keeps its slot. */
  removeColumn(columnId: string): DataEdit[] {
    const edits = [
      ...this.#withColumns(),
      { op: "remove", path: ["layout", columnId] } as DataEdit,
    ];
    const mark: DataEdit = { op: "add", path: ["layout"], value: { removed: columnId } };
    return slotOf(columnId) === undefined ? edits : [...edits, mark];
  }

  setHeading(columnId: string, value: string): DataEdit[] {
    const [edits, slot] = [this.#withColumns([columnId]), slotOf(columnId)];
    if (slot === undefined)
      return [...edits, { op: "set", path: ["layout", columnId, "heading"], value }];
    edits.push({ op: "default", path: ["columns"], value: padded([], this.#width) });
    for (let at = listIn(this.#data, "columns").length || this.#width; at <= slot; at++)
      edits.push({ op: "default", path: ["columns", at], value: "" });
    return [...edits, { op: "set", path: ["columns", slot], value }];
  }

  /** How many stored columns there are. */
  get #width(): number {
    this.#knownWidth ??= this.#rows.reduce<number>(
      (most, row) => Math.max(most, listIn(row, "cells").length),
      Math.max(listIn(this.#data, "columns").length, 2),
    );
    return Math.min(this.#knownWidth, MAX_WIDTH);
  }

  #storedColumn(slot: number): Column {
    const heading = textOf(listIn(this.#data, "columns")[slot]);
    return { id: ["key", "value"][slot] ?? `cell${slot}`, heading };
  }

  #storedColumns(): Column[] {
    return Array.from({ length: this.#width }, (_, slot) => this.#storedColumn(slot));
  }

  /** A stored column that `layout` lacks is shown if it holds anything. */
  #readColumns(): Column[] {
    const { layout } = this.#data;
    if (!Array.isArray(layout)) return this.#storedColumns();
    const entries = layout.filter(isObject);
    const found = new Map<string, Column>();
    for (const { id, heading } of entries) {
      if (typeof id !== "string" || RESERVED.includes(id) || found.has(id)) continue;
      const slot = slotOf(id);
      found.set(
        id,
        slot === undefined ? { id, heading: textOf(heading) } : this.#storedColumn(slot),
      );
    }
    const unlisted = this.#storedColumns().filter(
      ({ id, heading }) =>
        !found.has(id) &&
        !entries.some(({ removed }) => removed === id) &&
        (heading || this.rowIds.some((row) => this.cell(row, id).text)),
    );
    return [...found.values(), ...unlisted];
  }

  /** The edits after which these rows can be named by id. A bare value becomes a row. */
  #withIds(rowIds: readonly (string | undefined)[]): DataEdit[] {
    const places = new Set(rowIds.map((id) => (id === undefined ? -1 : this.indexOf(id))));
    const bare = [...places].filter((at) => at >= 0 && !isObject(this.#rows[at]));
    return [
      { op: "identify", path: ["rows"], by: "key" },
      ...bare.flatMap((at): DataEdit[] => [
        { op: "test", path: ["rows", at], value: this.#rows[at] },
        { op: "set", path: ["rows", at], value: { id: this.rowIds[at], value: this.#rows[at] } },
      ]),
    ];
  }

  /** The edits after which `layout` has every column, and that refuse if these are gone. */
  #withColumns(columnIds: readonly string[] = []): DataEdit[] {
    const listed = listIn(this.#data, "layout").map((entry) => ownValue(entry, "id"));
    const unlisted = listed.length ? this.columns.filter(({ id }) => !listed.includes(id)) : [];
    return [
      { op: "default", path: ["layout"], value: this.#storedColumns().map(({ id }) => ({ id })) },
      ...unlisted.map(({ id }): DataEdit => ({ op: "add", path: ["layout"], value: { id } })),
      ...[...new Set(columnIds)].map(
        (id): DataEdit => ({ op: "test", path: ["layout", id, "id"], value: id }),
      ),
    ];
  }
}

/** To show edits of `cells` before the hub has made `value` agree with them. */
export function uncovering(edits: readonly LoggedEdit[]): LoggedEdit[] {
  return edits.flatMap(({ derived, path: [rows, row = 0, cells, cell] }): LoggedEdit[] =>
    !derived && rows === "rows" && cells === "cells" && cell !== undefined
      ? [{ op: "remove", path: [rows, row, "value"], derived: true }]
      : [],
  );
}

function slotOf(columnId: string): number | undefined {
  if (columnId === "key" || columnId === "value") return Number(columnId === "value");
  const match = /^cell([1-9][0-9]{0,3})$/.exec(columnId);
  return match ? Number(match[1]) : undefined;
}

function storedRow(given: readonly CellValue[], width: number): JsonObject {
  const values = padded(given, Math.max(width, 2));
  const [key, value] = values;
  if (values.length === 2) return { key, value };
  const [first, ...rest] = values.map(textOf);
  return { key: first, value: rest.join(SEPARATOR), cells: values.map((text) => ({ text })) };
}

/** Where they disagree, `key` and `value` win: a program that knows only those has set them. */
function storedCells(row: JsonObject): Cell[] {
  const { key, value } = row;
  const [first, ...rest] = listIn(row, "cells").map((each) =>
    isObject(each) ? cellOf(each.text, each.source_ref) : cellOf(each),
  );
  if (!first) return [cellOf(key), cellOf(value)];
  const name = key != null && textOf(key) !== first.text ? cellOf(key, first.source_ref) : first;
  if (value == null || textOf(value) === rest.map(({ text }) => text).join(SEPARATOR))
    return [name, ...rest];
  const parts: unknown[] = typeof value === "string" ? value.split(SEPARATOR) : [value];
  const last = Math.max(rest.length - 1, 0);
  if (parts.length > last + 1) parts.push(parts.splice(last).join(SEPARATOR));
  return [
    name,
    ...padded(parts, rest.length).map((part, at) => cellOf(part, rest[at]?.source_ref)),
  ];
}

function cellOf(value: unknown, source_ref?: unknown): Cell {
  return {
    value: value ?? null,
    text: textOf(value),
    ...(source_ref == null ? {} : { source_ref }),
  };
}

function textOf(value: unknown): string {
  return value == null ? "" : typeof value === "string" ? value : JSON.stringify(value);
}

function padded<Value>(values: readonly Value[], width: number): (Value | "")[] {
  return Array.from({ length: Math.max(values.length, width) }, (_, at) => values[at] ?? "");
}

function placed({ after, before }: Position): Position {
  return { ...(after ? { after } : {}), ...(before ? { before } : {}) };
}

function listIn(holder: unknown, name: string): unknown[] {
  const found = ownValue(holder, name);
  return Array.isArray(found) ? found : [];
}
