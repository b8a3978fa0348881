// A bot's place on the org chart, kept alive by heartbeats.

import type { HubError } from "./errors.ts";
import type { Output } from "./type-helpers.ts";
import type { JsonObject } from "./types.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

export type AgentStatus = Output<"agents.get">["status"];

export interface AgentOptions {
  /** These two are for a node that has to be made. */
  label?: string;
  parent?: string;
  agentId?: string;
  model?: string;
  /** An A2A agent card. */
  card?: JsonObject;
}

export interface ActivityOptions {
  kind?: string;
  level?: "info" | "warning" | "error";
  /** Another node that this was about. */
  target?: string;
  details?: unknown;
}

type HeartbeatReply = Output<"agents.heartbeat">;

// The error rate is that of the work which ended in this many heartbeats' time.
const BEATS_REMEMBERED = 4;
const MAX_OUTCOMES = 1000;
const RETRY_MS = 1000;
const LEAVING_MS = 2000;

/** Get one from `Client.registerAgent`. Closing it, or its client, takes its node offline. */
export class Agent {
  readonly node: string;
  status: AgentStatus = "provisioning";
  isClosed = false;
  /** Why the hub no longer takes its heartbeats. */
  failure: HubError | null = null;
  readonly #session: WorkspaceSession;
  #registration: { agent: { id: string; model?: string }; card?: JsonObject } = {
    agent: { id: "" },
  };
  #outcomes: { at: number; error?: string }[] = [];
  #task = "";
  #intervalMs = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  private constructor(session: WorkspaceSession, node: string) {
    this.#session = session;
    this.node = node;
  }

  static async register(
    session: WorkspaceSession,
    node: string,
    options: AgentOptions,
  ): Promise<Agent> {
    const { label, parent, agentId, model, card } = options;
    const self = new Agent(session, node);
    if (session.view.shown.nodes.get(node)?.data.status !== "offline") {
      await self.#call("provision", { label, parent }).catch((error: HubError) => {
        if (error.code !== "ILLEGAL_TRANSITION") throw error; // It is provisioning or live already.
      });
    }
    const id =
      agentId ?? (await self.#call<{ agent: { id: string } | null }>("get")).agent?.id ?? node;
    self.#registration = { agent: { id, model }, card };
    const reply = await self.#call<HeartbeatReply>("register", self.#registration);
    self.#take(reply);
    self.#beatIn(self.#intervalMs);
    session.endings.on("end", () => self.#stop());
    await session.reach(reply.version);
    return self;
  }

  /** The share of recent work that failed. */
  get errorRate(): number {
    const from = Date.now() - BEATS_REMEMBERED * this.#intervalMs;
    const recent = this.#outcomes.filter(({ at }) => at >= from);
    return recent.filter(({ error }) => error !== undefined).length / Math.max(recent.length, 1);
  }

  /** Count a piece of work towards the error rate: as done, or with an `error` as failed. */
  record(error?: unknown): void {
    const text = error === undefined ? undefined : String(error).slice(0, 1000).toWellFormed();
    this.#outcomes = [...this.#outcomes.slice(1 - MAX_OUTCOMES), { at: Date.now(), error: text }];
  }

  /** Show `task` as the current one meanwhile, and record how it ends. */
  async working<Result>(task: string, work: () => Result | Promise<Result>): Promise<Result> {
    await this.setTask(task).catch((error: HubError) => {
      if (!error.retryable) throw error; // Otherwise the next heartbeat tells it.
    });
    try {
      const result = await work();
      this.record();
      return result;
    } catch (error) {
      this.record(error ?? "failed");
      throw error;
    } finally {
      if (this.#task === task) void this.setTask(null).catch(() => {});
    }
  }

  async setTask(task: string | null): Promise<void> {
    const earlier = this.#task;
    this.#task = task ?? "";
    await this.#call("set_task", { current_task: this.#task }).catch((error: HubError) => {
      if (error.code === "VALIDATION_ERROR") this.#task = earlier;
      throw error;
    });
  }

  /** Add to the activity feed. */
  async log(summary: string, options: ActivityOptions = {}): Promise<void> {
    await this.#call("log_activity", { ...options, summary });
  }

  async updateCard(card: JsonObject): Promise<void> {
    await this.#call("update_card", { card });
    this.#registration.card = card;
  }

  /** Send one now, ahead of its time. */
  async heartbeat(): Promise<AgentStatus> {
    const report = {
      agent_id: this.#registration.agent.id,
      error_rate: this.errorRate,
      sample_error: this.#outcomes.findLast(({ error }) => error)?.error,
      current_task: this.#task,
    };
    const reply = await this.#call<HeartbeatReply>("heartbeat", report).catch(
      async (error: HubError) => {
        if ((error.details as { status?: string })?.status !== "provisioning") throw error;
        const { agent } = await this.#call<{ agent: { id: string } | null }>("get");
        if (agent?.id !== report.agent_id) throw error;
        return this.#call<HeartbeatReply>("register", this.#registration);
      },
    );
    this.#take(reply);
    return this.status;
  }

  async close(reason?: string): Promise<void> {
    if (this.isClosed) return;
    this.#stop();
    const leaving = { reason, agent_id: this.#registration.agent.id };
    await this.#call("leave", leaving, LEAVING_MS).catch(() => {}); // Then the silence will say it.
  }

  #take({ status, interval }: HeartbeatReply): void {
    if (!this.isClosed) [this.status, this.#intervalMs] = [status, interval * 1000];
  }

  #beatIn(delay: number): void {
    if (this.isClosed) return;
    const beat = () =>
      this.heartbeat().then(
        () => this.#beatIn(this.#intervalMs),
        (error: HubError) => {
          if (error.retryable) return this.#beatIn(Math.min(RETRY_MS, this.#intervalMs));
          if (!this.isClosed) this.failure = error;
          this.#stop();
        },
      );
    this.#timer = setTimeout(beat, delay);
  }

  #stop(): void {
    clearTimeout(this.#timer);
    [this.isClosed, this.status] = [true, "offline"];
  }

  #call<Result>(operation: string, fields: object = {}, timeout?: number): Promise<Result> {
    return this.#session.calls.call(
      `agents.${operation}`,
      { id: this.node, ...fields },
      { timeout },
    );
  }
}
