// What the hub says of one workflow, for as long as something on the screen shows it.

import type {
  CanvasNode,
  Changes,
  Client,
  HubError,
  RunSignal,
  WorkflowVerdict,
} from "@canvas-hub/client";
import { flowOf } from "./graph.ts";
import type { Run, RunParts, RunUpdate } from "./runs.ts";
import { isBehind, isOver, NOTHING, withUpdate } from "./runs.ts";

export interface MonitorState {
  verdict: WorkflowVerdict | null;
  /** Why there is no verdict, or why a run could not be read. */
  faults: { verdict?: HubError; runs?: HubError };
  /** The oldest first. */
  runs: Run[];
  /** An earlier run that this person has chosen to see. */
  picked: string | null;
  /** Runs that started up to this time belong to a conversation that this person has left. */
  leftAt: number;
  /** The run that the canvas shows. */
  shown: Run | undefined;
}

export const EMPTY_STATE: MonitorState = {
  verdict: null,
  faults: {},
  runs: [],
  picked: null,
  leftAt: 0,
  shown: undefined,
};

const MAX_RUNS = 50;
const SETTLE_MS = 250;
const BURST_MS = 16;
// A run that a crash cuts off sends no signal.
const POLL_MS = 3000;
const LINGER_MS = 30_000;
const CALL_OPTIONS = { timeout: 30_000 };

const monitors = new WeakMap<Client, Map<string, WorkflowMonitor>>();

export function monitorOf(client: Client, workflow: string): WorkflowMonitor {
  const own = monitors.get(client) ?? new Map<string, WorkflowMonitor>();
  const monitor = own.get(workflow) ?? new WorkflowMonitor(client, workflow);
  monitors.set(client, own.set(workflow, monitor));
  return monitor;
}

export class WorkflowMonitor {
  state = EMPTY_STATE;
  readonly client: Client;
  readonly workflow: string;
  readonly #listeners = new Set<() => void>();
  readonly #runs = new Map<string, RunParts>();
  readonly #wanted = new Set<string>();
  #stops: (() => void)[] = [];
  #isReading = false;
  #checking: "no" | "yes" | "again" = "no";
  #settling = 0;
  #gathering = 0;
  #lingering = 0;

  constructor(client: Client, workflow: string) {
    this.client = client;
    this.workflow = workflow;
  }

  readonly subscribe = (listener: () => void): (() => void) => {
    clearTimeout(this.#lingering);
    this.#listeners.add(listener);
    if (!this.#stops.length) this.#start();
    return () => {
      this.#listeners.delete(listener);
      if (!this.#listeners.size) this.#lingering = window.setTimeout(() => this.#stop(), LINGER_MS);
    };
  };

  /** Null follows the latest. */
  pick(picked: string | null): void {
    this.#show({ picked });
  }

  leaveConversation(): void {
    this.#show({ picked: null, leftAt: this.state.runs.at(-1)?.summary.started_at ?? 0 });
  }

  /** Ask for the problems once the edits pause. */
  check(): void {
    clearTimeout(this.#settling);
    this.#settling = window.setTimeout(() => this.#validate(), SETTLE_MS);
  }

  /** Fetch a run's record. They are read one at a time, however fast runs come. */
  read(run: string): void {
    this.#wanted.add(run);
    if (!this.#isReading) void this.#readWanted();
  }

  take(run: string, update: RunUpdate): void {
    this.#merge(run, update);
    this.#show();
  }

  #start(): void {
    const { client } = this;
    let wasOffline = client.status === "offline";
    const poll = setInterval(() => this.#poll(), POLL_MS);
    this.#stops = [
      () => clearInterval(poll),
      client.workflows.watch((signal) => this.#onSignal(signal)),
      client.on("change", (changes) => this.#isTouchedBy(changes) && this.check()),
      client.on("status", (status) => {
        const isBack = wasOffline && status !== "offline";
        wasOffline = status === "offline";
        if (isBack) this.#catchUp();
      }),
    ];
    if (!wasOffline) this.#catchUp();
  }

  #stop(): void {
    for (const stop of this.#stops.splice(0)) stop();
    clearTimeout(this.#settling);
    this.#wanted.clear();
    monitors.get(this.client)?.delete(this.workflow);
  }

  #catchUp(): void {
    if (this.client.isClosed) return;
    void this.#validate();
    this.client.workflows
      .listRuns({ workflow: this.workflow, limit: MAX_RUNS, ...CALL_OPTIONS })
      .then(
        (summaries) => {
          for (const summary of summaries) this.#merge(summary.run, { summary });
          this.#setError("runs", undefined);
          this.#show();
          this.#readLive();
        },
        (error) => this.#setError("runs", error),
      );
  }

  #poll(): void {
    if (this.client.status === "offline" || this.client.isClosed) return;
    if (this.state.faults.runs) this.#catchUp();
    else this.#readLive();
  }

  #readLive(): void {
    for (const [id, { summary }] of this.#runs)
      if (!summary || summary.status === "running") this.read(id);
  }

  #onSignal({ name, payload }: RunSignal): void {
    if (payload.workflow !== this.workflow) return;
    if (name === "WorkflowRun") this.#merge(payload.run, { summary: payload });
    else if (name === "WorkflowStep") this.#merge(payload.run, { steps: [payload] });
    else this.#merge(payload.run, { messages: [payload] });
    if (this.#runs.get(payload.run)?.summary === null) this.read(payload.run);
    // They come in bursts, one for each step that has changed.
    this.#gathering ||= window.setTimeout(() => {
      this.#gathering = 0;
      this.#show();
    }, BURST_MS);
  }

  #merge(run: string, update: RunUpdate): void {
    this.#runs.set(run, withUpdate(this.#runs.get(run) ?? NOTHING, update));
  }

  async #readWanted(): Promise<void> {
    this.#isReading = true;
    for (const id of this.#wanted) {
      const known = this.#runs.get(id)?.summary?.revision ?? 0;
      try {
        const { steps, messages, inputs, outputs, usage, ...summary } =
          await this.client.workflows.getRun(id, CALL_OPTIONS);
        const read = { inputs, outputs, usage, revision: Math.max(known, summary.revision) };
        this.#wanted.delete(id);
        this.take(id, { summary, steps: Object.values(steps), messages, read });
      } catch (error) {
        this.#wanted.delete(id);
        if ((error as HubError).code !== "RUN_NOT_FOUND") this.#setError("runs", error as HubError);
        else if (this.#runs.delete(id)) this.#show();
      }
    }
    this.#isReading = false;
  }

  async #validate(): Promise<void> {
    const isBusy = this.#checking !== "no";
    this.#checking = isBusy ? "again" : "yes";
    if (isBusy) return;
    try {
      await this.client.flush();
      const verdict = await this.client.workflows.validate(this.workflow, CALL_OPTIONS);
      this.#setError("verdict", undefined);
      this.#set({ verdict });
    } catch (error) {
      this.#setError("verdict", error as HubError);
    }
    if (this.#checking === "again") this.check();
    this.#checking = "no";
  }

  /** A move or a resize changes nothing that is checked. */
  #isTouchedBy(changes: Changes): boolean {
    const { nodes, edges } = this.client;
    const isOurs = (id?: string | null) => flowOf(nodes, id) === this.workflow;
    const matters = (before?: CanvasNode, now?: CanvasNode) =>
      (before?.data !== now?.data ||
        before?.parent !== now?.parent ||
        before?.label !== now?.label) &&
      (isOurs(now?.id) || isOurs(before?.parent));
    return (
      [...changes.nodes].some(([id, before]) => matters(before, nodes.get(id))) ||
      [...changes.edges].some(([id, before]) => isOurs((before ?? edges.get(id))?.source))
    );
  }

  #show(change: Partial<MonitorState> = {}): void {
    const { picked, leftAt } = { ...this.state, ...change };
    const all = [...this.#runs.values()]
      .filter((each): each is Run => each.summary !== null)
      .sort((one, other) => one.summary.started_at - other.summary.started_at);
    for (const { summary } of all.slice(0, -MAX_RUNS)) {
      if (summary.status === "running" || summary.run === picked) continue;
      this.#runs.delete(summary.run);
      this.#wanted.delete(summary.run);
    }
    const runs = all.filter(({ summary }) => this.#runs.has(summary.run));
    const chosen = runs.find(({ summary }) => summary.run === picked);
    const shown = chosen ?? runs.findLast((run) => isCurrent(run, leftAt));
    this.#set({ runs, shown, leftAt, picked: chosen ? picked : null });
    if (shown && isBehind(shown)) this.read(shown.summary.run);
  }

  /** An outage is no fault: the status bar tells of it, and its end starts a new try. */
  #setError(part: keyof MonitorState["faults"], error: HubError | undefined): void {
    const fault = error?.code === "CONNECTION_FAILED" ? undefined : error;
    const { faults } = this.state;
    if (fault !== faults[part]) this.#set({ faults: { ...faults, [part]: fault } });
  }

  #set(change: Partial<MonitorState>): void {
    this.state = { ...this.state, ...change };
    for (const listener of this.#listeners) listener();
  }
}

/** A run that has not ended stays in sight, also after a new conversation was begun. */
export function isCurrent({ summary }: Run, leftAt: number): boolean {
  return summary.started_at > leftAt || !isOver(summary);
}
