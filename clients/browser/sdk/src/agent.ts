// A bot's node on the org chart, which it keeps online by sending heartbeats.

import type { HubError } from "./errors.ts";
import type { Output } from "./type-helpers.ts";
import type { JsonObject } from "./types.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

export type AgentStatus = Output<"agents.get">["status"];

export interface AgentOptions {
  /** `label` and `parent` are used only if the node has to be created. */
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
  /** The id of another node that the activity is about. */
  target?: string;
  details?: unknown;
}

type HeartbeatReply = Output<"agents.heartbeat">;

// The error rate covers the work that ended within this many heartbeat intervals.
const ERROR_RATE_HEARTBEATS = 4;
const MAX_OUTCOMES = 1000;
const RETRY_MS = 1000;
const LEAVE_TIMEOUT_MS = 2000;

/** Get one from `Client.registerAgent`. Closing it, or its client, takes its node offline. */
export class Agent {
  readonly node: string;
  status: AgentStatus = "provisioning";
  isClosed = false;
  /** The error with which the hub stopped accepting this agent's heartbeats. */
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
    self.#applyReply(reply);
    self.#scheduleHeartbeat(self.#intervalMs);
    session.lifecycle.on("end", () => self.#stop());
    await session.waitForVersion(reply.version);
    return self;
  }

  /** The fraction of recent work that failed, from 0 to 1. */
  get errorRate(): number {
    const from = Date.now() - ERROR_RATE_HEARTBEATS * this.#intervalMs;
    const recent = this.#outcomes.filter(({ at }) => at >= from);
    return recent.filter(({ error }) => error !== undefined).length / Math.max(recent.length, 1);
  }

  /** Count a piece of work towards the error rate. Pass an `error` if it failed. */
  record(error?: unknown): void {
    const text = error === undefined ? undefined : String(error).slice(0, 1000).toWellFormed();
    this.#outcomes = [...this.#outcomes.slice(1 - MAX_OUTCOMES), { at: Date.now(), error: text }];
  }

  /** Run `work`, show `task` as the current task meanwhile, and record whether it failed. */
  async working<Result>(task: string, work: () => Result | Promise<Result>): Promise<Result> {
    await this.setTask(task).catch((error: HubError) => {
      if (!error.retryable) throw error; // The next heartbeat also reports the task.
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

  /** Add an entry to the activity feed. */
  async log(summary: string, options: ActivityOptions = {}): Promise<void> {
    await this.#call("log_activity", { ...options, summary });
  }

  async updateCard(card: JsonObject): Promise<void> {
    await this.#call("update_card", { card });
    this.#registration.card = card;
  }

  /** Send a heartbeat now, and return the agent's status. */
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
    this.#applyReply(reply);
    return this.status;
  }

  async close(reason?: string): Promise<void> {
    if (this.isClosed) return;
    this.#stop();
    const leaving = { reason, agent_id: this.#registration.agent.id };
    // If this fails, the hub will notice the missing heartbeats.
    await this.#call("leave", leaving, LEAVE_TIMEOUT_MS).catch(() => {});
  }

  #applyReply({ status, interval }: HeartbeatReply): void {
    if (!this.isClosed) [this.status, this.#intervalMs] = [status, interval * 1000];
  }

  #scheduleHeartbeat(delay: number): void {
    if (this.isClosed) return;
    const beat = () =>
      this.heartbeat().then(
        () => this.#scheduleHeartbeat(this.#intervalMs),
        (error: HubError) => {
          if (error.retryable) return this.#scheduleHeartbeat(Math.min(RETRY_MS, this.#intervalMs));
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
