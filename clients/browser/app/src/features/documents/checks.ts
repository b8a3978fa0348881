// Asks the hub about what is on the screen, in batches. An answer holds until its subject changes,
// and what has no answer is not checked.

import {
  type CanvasEdge,
  type CanvasNode,
  type Changes,
  type Citation,
  type HubError,
  Table,
  type Trace,
  type TracedSource,
} from "@canvas-hub/client";
import type { Check, CheckSubject, Editor } from "../../plugin-api/index.ts";
import { errorMessage, perEditor } from "../../plugin-api/index.ts";
import { isAboutDocuments } from "./citations.ts";
import { checkFrom, NodeChecks } from "./nodeChecks.ts";

const PAUSE_MS = 250;
const MAX_PAUSE_MS = 8000;
const TIMEOUT_MS = 60_000;
const MAX_RETRIES = 3;
const NODES_AT_ONCE = 200;
const TRACES_AT_ONCE = 4;
// Beside those that are on the screen.
const MAX_KEPT = 500;
const MAX_LISTED = 20_000;

const unchecked = (message: string): Check => ({ state: "unchecked", message });
const WAITING = unchecked("It is being compared with the page.");
const OFFLINE = unchecked("The hub cannot be reached.");
const IN_THE_PAST = unchecked("Only the present version is checked.");
const LEFT_OUT = unchecked("It is not among the sources that were checked.");

interface TraceChecks {
  /** The result's node as it was asked about. A run has none. */
  node: CanvasNode | undefined;
  lastMessage: number;
  trace?: Trace;
  checks: Check[];
  otherwise: Check;
}

export class Checks {
  readonly #editor: Editor;
  readonly #watched = new Map<() => void, CheckSubject>();
  readonly #nodes = new Map<string, NodeChecks>();
  readonly #traces = new Map<string, TraceChecks>();
  #asked = new Map<string, NodeChecks>();
  /** It rises when every answer, also one on its way, is out of date. */
  #epoch = 0;
  #isAsking = false;
  #failures = 0;

  constructor(editor: Editor) {
    this.#editor = editor;
    const { client } = editor;
    client.on("change", (changes) => this.#follow(changes));
    client.on("event", (event) => isAboutDocuments(event) && this.#forgetAll());
    let obstacle = this.#obstacle();
    editor.store.subscribe(() => {
      if (obstacle === this.#obstacle()) return;
      obstacle = this.#obstacle();
      this.#forgetAll();
    });
  }

  checkOf(subject: CheckSubject): Check {
    return this.#obstacle() ?? this.#answerTo(subject) ?? WAITING;
  }

  /** The latest, which may be out of date. */
  traceOf(id: string): Trace | undefined {
    return this.#traces.get(id)?.trace;
  }

  /** Asks anew, as when someone presses Trace. */
  async trace(id: string, lastMessage = this.#traces.get(id)?.lastMessage ?? -1): Promise<Trace> {
    const { client } = this.#editor;
    const [epoch, node] = [this.#epoch, client.nodes.get(id)];
    const trace = await client.trace(id, { timeout: TIMEOUT_MS });
    const checks = trace.sources.map(checkFrom);
    if (epoch === this.#epoch) {
      const answer = { node, lastMessage, trace, checks, otherwise: LEFT_OUT };
      // A workflow stands for its last run, which has no node.
      this.#keep(this.#traces, trace.id, trace.id === id ? answer : { ...answer, node: undefined });
      this.#notify();
    }
    return trace;
  }

  watch(subject: CheckSubject, listener: () => void): () => void {
    this.#watched.set(listener, subject);
    void this.#catchUp();
    return () => void this.#watched.delete(listener);
  }

  #obstacle(): Check | undefined {
    const { status, pastVersion } = this.#editor.state;
    if (pastVersion !== null) return IN_THE_PAST;
    return status === "offline" || status === "closed" ? OFFLINE : undefined;
  }

  #answerTo(subject: CheckSubject): Check | undefined {
    const { nodes, edges } = this.#editor.client;
    if ("trace" in subject) {
      const known = this.#traces.get(subject.trace);
      if (!known || known.node?.data !== nodes.get(subject.trace)?.data) return undefined;
      if ("source" in subject) return known.checks[subject.source] ?? known.otherwise;
      if (known.lastMessage < subject.message) return undefined;
      const isIt = ({ chunk }: TracedSource) => chunk === subject.chunk;
      return known.checks[known.trace?.sources.findIndex(isIt) ?? -1] ?? known.otherwise;
    }
    const node = nodes.get(this.#nodeOf(subject) ?? "");
    if (!node) return LEFT_OUT;
    const known = this.#nodes.get(node.id);
    if ("edge" in subject) return known?.ofEdge(node, edges.get(subject.edge) as CanvasEdge);
    const { row, column } = subject;
    if (row === undefined) return known?.ofNode(node);
    const ofRow = known?.ofRow(node, row);
    if (column === undefined || !ofRow?.cells) return ofRow;
    return known?.ofCell(ofRow, Table.of(node.data), row, column);
  }

  #nodeOf(subject: CheckSubject): string | undefined {
    if ("edge" in subject) return this.#editor.client.edges.get(subject.edge)?.source;
    return "node" in subject ? subject.node : undefined;
  }

  #follow(changes: Changes): void {
    const { nodes, edges } = this.#editor.client;
    let isOfInterest = false;
    for (const [id, before] of changes.nodes) {
      const node = nodes.get(id);
      if (node?.data === before?.data && node?.label === before?.label) continue;
      isOfInterest ||= this.#nodes.has(id) || this.#traces.has(id) || !node || !before;
    }
    for (const [id, before] of changes.edges) {
      // A note's numbers may come from any of its edges.
      for (const edge of [before, edges.get(id)]) {
        if (edge?.data.source_ref == null) continue;
        for (const known of [this.#nodes, this.#asked]) known.get(edge.source)?.edgesHaveChanged();
        isOfInterest = true;
      }
    }
    if (isOfInterest) this.#notify();
  }

  #forgetAll(): void {
    this.#epoch++;
    this.#failures = 0;
    this.#nodes.clear();
    this.#traces.clear();
    this.#notify();
  }

  #notify(): void {
    for (const listener of [...this.#watched.keys()]) listener();
    void this.#catchUp();
  }

  #unanswered(): CheckSubject[] {
    if (this.#obstacle()) return [];
    return [...this.#watched.values()].filter((subject) => !this.#answerTo(subject));
  }

  async #catchUp(): Promise<void> {
    if (this.#isAsking) return;
    this.#isAsking = true;
    for (let pause = PAUSE_MS; ; ) {
      await new Promise((resolve) => setTimeout(resolve, pause));
      const subjects = this.#unanswered();
      if (!subjects.length) break;
      const start = Date.now();
      await this.#askAboutNodes(subjects);
      await this.#askAboutTraces(subjects);
      this.#notify();
      // A bot that edits without pause must not keep the hub checking for every open tab.
      const rest = Math.max(PAUSE_MS, 4 * (Date.now() - start)) * 2 ** this.#failures;
      pause = Math.min(rest, MAX_PAUSE_MS);
    }
    this.#isAsking = false;
  }

  async #askAboutNodes(subjects: CheckSubject[]): Promise<void> {
    const { client } = this.#editor;
    const ids = [...new Set(subjects.flatMap((subject) => this.#nodeOf(subject) ?? []))];
    const nodes = ids.slice(0, NODES_AT_ONCE).flatMap((id) => client.nodes.get(id) ?? []);
    if (!nodes.length) return;
    const epoch = this.#epoch;
    this.#asked = new Map(nodes.map((node) => [node.id, new NodeChecks(node)]));
    let [listed, otherwise]: [Citation[], Check | undefined] = [[], undefined];
    try {
      [listed, otherwise] = await this.#audit([...this.#asked.keys()]);
      this.#failures = 0;
    } catch (error) {
      if (this.#mayRetry(error)) return;
      otherwise = unchecked(errorMessage(error));
    }
    if (epoch !== this.#epoch) return;
    const ownerOf = ({ kind, id }: Citation) =>
      kind === "node" ? id : client.edges.get(id)?.source;
    const byNode = Map.groupBy(listed, ownerOf);
    for (const [id, asked] of this.#asked) {
      asked.answer(byNode.get(id) ?? [], otherwise, client.nodes.get(id));
      this.#keep(this.#nodes, id, asked);
    }
  }

  /** Those that are not verified, and what to say of the others if the list is not whole. */
  async #audit(nodes: string[]): Promise<[Citation[], Check | undefined]> {
    const { client } = this.#editor;
    const listed: Citation[] = [];
    const totals = new Set<number>();
    for (let cursor: number | null = 0; cursor !== null; ) {
      if (listed.length >= MAX_LISTED || totals.size > 1) return [listed, LEFT_OUT];
      const audit = await client.documents.audit({
        unverified: true,
        nodes,
        cursor,
        timeout: TIMEOUT_MS,
      });
      await client.waitForVersion(audit.version);
      listed.push(...audit.citations);
      totals.add(audit.total);
      cursor = audit.next as number | null;
    }
    return [listed, totals.size > 1 ? LEFT_OUT : undefined];
  }

  async #askAboutTraces(subjects: CheckSubject[]): Promise<void> {
    const lastMessages = new Map<string, number>();
    for (const subject of subjects) {
      if (!("trace" in subject)) continue;
      const known = lastMessages.get(subject.trace) ?? this.#traces.get(subject.trace)?.lastMessage;
      const message = "message" in subject ? subject.message : -1;
      lastMessages.set(subject.trace, Math.max(known ?? -1, message));
    }
    // The latest runs are at the end, and in sight.
    for (const [id, lastMessage] of [...lastMessages].slice(-TRACES_AT_ONCE)) {
      const node = this.#editor.client.nodes.get(id);
      await this.trace(id, lastMessage).catch((error) => {
        const otherwise = unchecked(errorMessage(error));
        if (this.#mayRetry(error)) return;
        this.#keep(this.#traces, id, { node, lastMessage, checks: [], otherwise });
      });
    }
  }

  #mayRetry(error: unknown): boolean {
    const mayRetry = (error as HubError).retryable && this.#failures < MAX_RETRIES;
    if (mayRetry) this.#failures++;
    return mayRetry;
  }

  #keep<Answer>(answers: Map<string, Answer>, id: string, answer: Answer): void {
    answers.delete(id);
    answers.set(id, answer);
    if (answers.size <= MAX_KEPT + this.#watched.size) return;
    const shown = new Set(
      [...this.#watched.values()].map((it) => ("trace" in it ? it.trace : this.#nodeOf(it))),
    );
    for (const old of answers.keys()) {
      if (answers.size > MAX_KEPT && !shown.has(old)) answers.delete(old);
    }
  }
}

export const checksOf = perEditor((editor) => new Checks(editor));
