// The hub's answer about one node, and which parts of it still hold after an edit.

import { type CanvasNode, type Citation, Table } from "@canvas-hub/client";
import { type Check, isStoredColumn } from "../../plugin-api/index.ts";

const VERIFIED: Check = { state: "verified", message: "It is what the page says." };
const VERIFIED_ROW: Check = { ...VERIFIED, cells: new Map() };
const UNCITED: Check = { state: "unchecked", message: "It cites nothing." };

type Verdict = Pick<Citation, "state" | "message"> & { reason?: string | null };

export function checkFrom({ state, message, reason }: Verdict): Check {
  return { state, message, isBroken: reason != null };
}

export class NodeChecks {
  readonly #node: CanvasNode;
  readonly #edges = new Map<string, Check>();
  readonly #rows = new Map<string, Check>();
  /** Those that changed while the hub was asked, so that it may have seen either. */
  readonly #doubtfulRows = new Set<string>();
  #own: Check | undefined;
  #otherwise: Check | undefined;
  #isWhole = true;

  /** `node` is as it is when the hub is asked. */
  constructor(node: CanvasNode) {
    this.#node = node;
  }

  /** What is not `listed` is verified, or else `otherwise`. `now` is the node by now. */
  answer(listed: Citation[], otherwise: Check | undefined, now: CanvasNode | undefined): void {
    this.#otherwise = otherwise;
    this.#isWhole &&= now !== undefined && this.#isSame(now);
    for (const row of this.#isWhole ? [] : Table.of(this.#node.data).rowIds) {
      if (!now || !this.#isSameRow(now, row)) this.#doubtfulRows.add(row);
    }
    for (const [row, some] of Map.groupBy(listed, ({ row_id }) => row_id)) {
      if (row != null) this.#rows.set(row, checkOfRow(some));
      for (const each of row == null ? some : []) {
        if (each.kind === "edge") this.#edges.set(each.id, checkFrom(each));
        else this.#own = checkFrom(each);
      }
    }
  }

  edgesHaveChanged(): void {
    this.#isWhole = false;
  }

  ofNode(now: CanvasNode): Check | undefined {
    if (!this.#isWhole || !this.#isSame(now)) return undefined;
    return this.#own ?? this.#otherwise ?? (now.data.source_ref == null ? UNCITED : VERIFIED);
  }

  ofEdge(now: CanvasNode, { id, data }: { id: string; data: object }): Check | undefined {
    if (!this.#isWhole || !this.#isSame(now)) return undefined;
    return this.#edges.get(id) ?? this.#otherwise ?? ("source_ref" in data ? VERIFIED : UNCITED);
  }

  /** It holds while the row and the headings are as they were. */
  ofRow(now: CanvasNode, row: string): Check | undefined {
    if (this.#doubtfulRows.has(row) || !this.#isSameRow(now, row)) return undefined;
    const table = Table.of(now.data);
    const cites = (holder?: { source_ref?: unknown }) => holder?.source_ref != null;
    const isCited =
      cites(table.row(row)) || table.columns.some(({ id }) => cites(table.cell(row, id)));
    const found = this.#rows.get(row);
    if (this.#otherwise) return found?.state === "differs" ? found : this.#otherwise;
    return found ?? (isCited ? VERIFIED_ROW : UNCITED);
  }

  /** A cell with no citation of its own rests on its row's, unless its column was added. */
  ofCell(ofRow: Check, table: Table, row: string, column: string): Check {
    if (table.cell(row, column).source_ref == null) {
      return isStoredColumn(column) && table.row(row)?.source_ref != null ? ofRow : UNCITED;
    }
    const own = ofRow.cells?.get(table.columns.findIndex(({ id }) => id === column));
    return own ?? this.#otherwise ?? VERIFIED;
  }

  #isSame({ data, label }: CanvasNode): boolean {
    return data === this.#node.data && label === this.#node.label;
  }

  #isSameRow({ data }: CanvasNode, row: string): boolean {
    if (data === this.#node.data) return true;
    const [before, now] = [Table.of(this.#node.data), Table.of(data)];
    const isSameColumn = ({ id, heading }: Table["columns"][number], at: number) =>
      id === before.columns[at]?.id && heading === before.columns[at]?.heading;
    return (
      now.row(row) === before.row(row) &&
      now.columns.length === before.columns.length &&
      now.columns.every(isSameColumn)
    );
  }
}

function checkOfRow(listed: Citation[]): Check {
  const cells = listed.flatMap((it) => (it.col == null ? [] : [[it.col, checkFrom(it)] as const]));
  const worst = listed.find(({ state }) => state === "differs") ?? (listed[0] as Citation);
  const isBroken = listed.some(({ reason }) => reason != null);
  return { ...checkFrom(worst), isBroken, cells: new Map(cells) };
}
