// Which of the canvas's citations the hub cannot verify. It is asked when they or the documents
// change, and never about a canvas that cites nothing.

import {
  type Audit,
  type Changes,
  type Citation,
  type Client,
  type HubError,
  type JsonObject,
  Table,
} from "@canvas-hub/client";
import { createStore } from "zustand";
import { errorMessage, perEditor } from "../../plugin-api/index.ts";

interface AuditResult {
  unverified: Citation[];
  /** By `keyOf`: a verdict is about a reference, wherever its row has moved to since. */
  reasons: ReadonlyMap<string, string>;
  /** Why they could not be checked. */
  problem: string | null;
}

const NOTHING: AuditResult = { unverified: [], reasons: new Map(), problem: null };
const PAUSE_MS = 300;
const MAX_LISTED = 20_000;
const MAX_RETRIES = 3;

export function keyOf(source: unknown): string {
  const { slug, page, bbox, region_id, cell, quote } = (source ?? {}) as JsonObject;
  const { row, col } = (cell ?? {}) as JsonObject;
  return JSON.stringify([slug, page, bbox, region_id, row, col, quote]);
}

export function isAboutDocuments({ type }: { type: string }): boolean {
  return type.startsWith("Doc") || type === "Resynced";
}

function keysOf(sources: unknown[]): string {
  return sources.map((source) => (source == null ? "" : keyOf(source))).join("");
}

// An edit leaves a table's other rows the same objects, so a long table is not read again.
const citedByRow = new WeakMap<JsonObject, string>();

function citationsInRow(table: Table, id: string): string {
  const row = table.row(id) ?? {};
  const cited =
    citedByRow.get(row) ??
    keysOf([row.source_ref, ...table.columns.map((each) => table.cell(id, each.id).source_ref)]);
  citedByRow.set(row, cited);
  return cited;
}

/** What an item cites and where, as text that changes only when that does. */
function citationsIn(data: JsonObject | undefined): string {
  if (!data) return "";
  const table = Table.of(data);
  let found = keysOf([data.source_ref]);
  for (const [index, id] of table.rowIds.entries()) {
    const cited = citationsInRow(table, id);
    if (cited) found += index + cited;
  }
  return found;
}

export class Citations {
  readonly store = createStore<AuditResult>(() => NOTHING);
  readonly #client: Client;
  readonly #citing = { nodes: new Set<string>(), edges: new Set<string>() };
  #isStale = false;
  #isChecking = false;

  constructor(client: Client) {
    this.#client = client;
    const asNew = (ids: Iterable<string>) => new Map([...ids].map((id) => [id, undefined]));
    this.#follow({ nodes: asNew(client.nodes.keys()), edges: asNew(client.edges.keys()) });
    client.on("change", (changes) => this.#follow(changes));
    client.on("event", (event) => isAboutDocuments(event) && this.refresh());
  }

  refresh(): void {
    this.#isStale = true;
    if (!this.#isChecking) void this.#catchUp();
  }

  #follow(changes: Changes): void {
    for (const kind of ["nodes", "edges"] as const) {
      for (const [id, before] of changes[kind]) {
        const data = this.#client[kind].get(id)?.data;
        if (data === before?.data) continue;
        const cited = citationsIn(data);
        if (cited === citationsIn(before?.data)) continue;
        this.#citing[kind][cited ? "add" : "delete"](id);
        this.refresh();
      }
    }
  }

  async #catchUp(): Promise<void> {
    this.#isChecking = true;
    let [pause, failures] = [PAUSE_MS, 0];
    while (this.#isStale && !this.#client.isClosed) {
      await new Promise((resolve) => setTimeout(resolve, pause));
      this.#isStale = false;
      const start = Date.now();
      try {
        this.store.setState(await this.#check());
      } catch (error) {
        if ((error as HubError).retryable && failures++ < MAX_RETRIES) this.#isStale = true;
        else this.store.setState({ problem: errorMessage(error) });
      }
      // A bot that cites without pause must not keep the hub auditing for every open tab.
      pause = Math.min(Math.max(PAUSE_MS, 4 * (Date.now() - start)), 30 * PAUSE_MS);
    }
    this.#isChecking = false;
  }

  async #check(): Promise<AuditResult> {
    if (!this.#citing.nodes.size && !this.#citing.edges.size) return NOTHING;
    await this.#client.flush();
    const unverified: Citation[] = [];
    let audit: Audit | undefined;
    do {
      audit = await this.#client.documents.audit({ unverified: true, cursor: audit?.next });
      unverified.push(...audit.citations);
    } while (audit.next != null && unverified.length < MAX_LISTED);
    const reasons = new Map(unverified.map((each) => [keyOf(each.source_ref), each.message]));
    return { unverified, reasons, problem: null };
  }
}

export const citationsOf = perEditor(({ client }) => new Citations(client));
