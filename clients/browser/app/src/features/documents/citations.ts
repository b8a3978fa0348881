// The canvas's citations that are not verified, for the Documents panel. The hub is asked only
// while that shows them, when they or the documents change, and never if nothing is cited.

import type {
  Audit,
  CanvasEdge,
  CanvasNode,
  Changes,
  Citation,
  Client,
  HubError,
} from "@canvas-hub/client";
import { useEffect } from "react";
import { createStore, useStore } from "zustand";
import { errorMessage, listOf, mapOf, perEditor, useEditor } from "../../plugin-api/index.ts";

interface AuditResult {
  /** Those that differ come first. */
  unverified: Citation[];
  /** Why they could not be checked. */
  problem: string | null;
}

const NOTHING: AuditResult = { unverified: [], problem: null };
const PAUSE_MS = 300;
const MAX_LISTED = 20_000;
const MAX_RETRIES = 3;

export function isAboutDocuments({ type }: { type: string }): boolean {
  return type.startsWith("Doc") || type === "Resynced";
}

function cites(holder: unknown): boolean {
  const { source_ref, rows, cells } = mapOf(holder);
  return source_ref != null || listOf(rows).some(cites) || listOf(cells).some(cites);
}

/** Each problem once: a row stands for its cells and for its table, and a node for its edges. */
function withoutRepeats(listed: Citation[], client: Client): Citation[] {
  const ofNodes = listed.filter(({ kind }) => kind === "node");
  const rowOf = ({ id, row }: Citation) => `${row} ${id}`;
  const rows = new Set(ofNodes.filter(({ col }) => col == null).map(rowOf));
  const tables = new Set(ofNodes.filter(({ row }) => row != null).map(({ id }) => id));
  const nodes = new Set(ofNodes.map(({ id }) => id));
  const isRepeat = (each: Citation) => {
    if (each.row != null) return each.col != null && rows.has(rowOf(each));
    if (each.reason != null) return false;
    if (each.kind === "node") return tables.has(each.id);
    return nodes.has(client.edges.get(each.id)?.source ?? "");
  };
  const rank = ({ state }: Citation) => Number(state !== "differs");
  return listed.filter((each) => !isRepeat(each)).sort((one, other) => rank(one) - rank(other));
}

class Citations {
  readonly store = createStore<AuditResult>(() => NOTHING);
  readonly #client: Client;
  #watchers = 0;
  #isStale = true;
  #isChecking = false;

  constructor(client: Client) {
    this.#client = client;
    client.on("change", (changes) => !this.#isStale && this.#concerns(changes) && this.refresh());
    client.on("event", (event) => isAboutDocuments(event) && this.refresh());
  }

  watch(): () => void {
    this.#watchers++;
    void this.#catchUp();
    return () => void this.#watchers--;
  }

  refresh(): void {
    this.#isStale = true;
    void this.#catchUp();
  }

  #concerns(changes: Changes): boolean {
    const { nodes, edges } = this.#client;
    const citingEdge = (edge?: CanvasEdge) => edge?.data.source_ref != null;
    const isEdited = (before?: CanvasNode, now?: CanvasNode) =>
      before?.data !== now?.data || before?.label !== now?.label;
    const edited = new Set<string>();
    for (const [id, before] of changes.nodes) {
      if (!isEdited(before, nodes.get(id))) continue;
      if (cites(before?.data) || cites(nodes.get(id)?.data)) return true;
      edited.add(id);
    }
    return (
      [...changes.edges].some(([id, before]) => citingEdge(before) || citingEdge(edges.get(id))) ||
      (edited.size > 0 && [...edges.values()].some((it) => edited.has(it.source) && citingEdge(it)))
    );
  }

  async #catchUp(): Promise<void> {
    if (this.#isChecking) return;
    this.#isChecking = true;
    let [pause, failures] = [PAUSE_MS, 0];
    while (this.#isStale && this.#watchers && !this.#client.isClosed) {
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
    const { nodes, edges } = this.#client;
    if (![...nodes.values(), ...edges.values()].some(({ data }) => cites(data))) return NOTHING;
    const listed: Citation[] = [];
    let audit: Audit | undefined;
    do {
      audit = await this.#client.documents.audit({ unverified: true, cursor: audit?.next });
      listed.push(...audit.citations);
    } while (audit.next != null && listed.length < MAX_LISTED);
    return { unverified: withoutRepeats(listed, this.#client), problem: null };
  }
}

export const citationsOf = perEditor(({ client }) => new Citations(client));

export function useUnverified(): AuditResult {
  const citations = citationsOf(useEditor());
  useEffect(() => citations.watch(), [citations]);
  return useStore(citations.store);
}
