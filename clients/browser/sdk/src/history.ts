// A workspace's past.

import type { DataEdit } from "./edits.ts";
import type { CallOptions } from "./outgoing-calls.ts";
import type { Item, Output, Override } from "./type-helpers.ts";
import { Viewer } from "./viewer.ts";
import type * as wire from "./wire.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

/** A version, a time, or the name of a checkpoint. */
export type Moment = number | Date | string;

export interface EventQuery {
  after?: number;
  before?: number;
  order?: "oldest" | "newest";
  limit?: number;
  node?: string;
  edge?: string;
  actor?: string;
  type?: string | string[];
  /** A string is in ISO 8601. A number is in milliseconds since the epoch. */
  since?: Date | string | number;
  until?: Date | string | number;
  /** Leave out moves and resizes. */
  structural?: boolean;
}

/** `next` is null on the last page. Pass it as `after`, or as `before` if the newest come first. */
export type EventPage = Output<"history.events">;

/** A row's `workspace_id` is the id of the node that it is about. */
export type StructurePage = Output<"history.structure_events">;

export type PastState = Omit<Output<"canvas.get_state">, "page">;

type StoredDiff = Output<"history.diff">;
type Differences<Each extends StoredDiff["nodes" | "edges"]> = Omit<Each, "changed"> & {
  changed: (Omit<Item<Each["changed"]>, "edits"> & { edits: DataEdit[] })[];
};

export type Diff = Override<
  StoredDiff,
  { nodes: Differences<StoredDiff["nodes"]>; edges: Differences<StoredDiff["edges"]> }
>;

export type Checkpoint = Item<Output<"history.checkpoints">["checkpoints"]>;

/** Whether a node still exists. `node` is its present state, or its last one before removal. */
export type NodeStatus = Output<"history.get_node">;

/** `version` is of the event that records it. `warnings` name copies that the hub left alone. */
export type HistoryRewrite = Output<"history.redact">;

/** @deprecated Use `NodeStatus`. */
export type Fate = Pick<NodeStatus, "status" | "node"> & {
  gone: Override<NonNullable<NodeStatus["gone"]>, { cause: string }> | null;
};

/** `Client.history`. It sees only what the hub has confirmed, so await your writes first. */
export class History {
  readonly #session: WorkspaceSession;

  constructor(session: WorkspaceSession) {
    this.#session = session;
  }

  /** The earliest version that can be read. It is 0 unless the history was trimmed. */
  get start(): number {
    return this.#session.replica.start;
  }

  events(query: EventQuery = {}, options?: CallOptions): Promise<EventPage> {
    return this.#call("history.events", queryFields(query), options);
  }

  /** Get one page of the log as rows, without moves and resizes. */
  structureEvents(query: Omit<EventQuery, "structural"> = {}): Promise<StructurePage> {
    return this.#call("history.structure_events", queryFields(query));
  }

  state(moment: Moment, options?: CallOptions): Promise<PastState> {
    return this.#call("canvas.get_state", momentFields(moment), options);
  }

  /** Compare two moments. `end` defaults to now. */
  diff(start: Moment, end?: Moment): Promise<Diff> {
    return this.#call("history.diff", {
      ...momentFields(start, "from_"),
      ...(end === undefined ? {} : momentFields(end, "to_")),
    });
  }

  /** List the checkpoints, the oldest first. */
  async checkpoints(): Promise<Checkpoint[]> {
    const found: Checkpoint[] = [];
    for (let after: number | null = 0; after !== null; ) {
      const page: Output<"history.checkpoints"> = await this.#call("history.checkpoints", {
        after,
        limit: 1000,
      });
      found.push(...page.checkpoints);
      after = page.next;
    }
    return found;
  }

  /** Find out whether a node still exists, and if not, who removed it, when and why. */
  node(id: string): Promise<NodeStatus> {
    return this.#call("history.get_node", { id });
  }

  /** Restore the canvas, or some nodes, to an earlier moment. Returns null if nothing differs. */
  restore(moment: Moment, { nodes }: { nodes?: string[] } = {}): Promise<wire.Reversal | null> {
    return this.#reverse("history.restore", { ...momentFields(moment), nodes });
  }

  /**
   * Undo what an actor did since a moment, and keep others' changes. Returns null if there is
   * nothing to undo.
   */
  revert(actor: string, since: Moment): Promise<wire.Reversal | null> {
    return this.#reverse("history.revert", { ...momentFields(since), actor });
  }

  /**
   * Destroy for good what a node or an edge held in the past. Only an admin may. Its present state
   * stays, so remove the text from that first.
   */
  redact(item: string | { edge: string }): Promise<HistoryRewrite> {
    return this.#rewrite("history.redact", typeof item === "string" ? { node: item } : item);
  }

  /** Make a version the start of history, and destroy all before it. Only an admin may. */
  trim(before: number): Promise<HistoryRewrite> {
    return this.#rewrite("history.trim", { before });
  }

  /** Get a read-only view of the canvas that can show earlier moments. */
  viewer(): Viewer {
    return new Viewer(this.#session, (moment) => this.state(moment));
  }

  async #rewrite(operation: string, input: object): Promise<HistoryRewrite> {
    const workspace = this.#session.replica.meta.slug;
    const done = await this.#call<HistoryRewrite>(operation, { workspace, ...input });
    await this.#session.waitForVersion(done.version);
    return done;
  }

  async #reverse(operation: string, input: object): Promise<wire.Reversal | null> {
    const written = await this.#call<Output<"history.restore">>(operation, input);
    await this.#session.waitForVersion(written.version);
    return written.reversal ?? null;
  }

  #call<Result>(operation: string, input: object, options: CallOptions = {}): Promise<Result> {
    return this.#session.calls.call(operation, input, options);
  }
}

function momentFields(moment: Moment, prefix = ""): object {
  if (moment instanceof Date) return { [`${prefix}at`]: secondsOf(moment) };
  return { [prefix + (typeof moment === "string" ? "checkpoint" : "version")]: moment };
}

function queryFields({ since, until, ...query }: EventQuery): object {
  return { ...query, since: since && secondsOf(since), until: until && secondsOf(until) };
}

function secondsOf(time: Date | string | number): number | string {
  return typeof time === "string" ? time : Number(time) / 1000;
}
