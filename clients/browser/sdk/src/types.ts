import type * as wire from "./wire.ts";

export type JsonObject = Record<string, unknown>;

/** Nodes and edges are never changed in place: a change makes a new object. */
export type CanvasNode = Readonly<Required<wire.Node>>;
export type CanvasEdge = Readonly<Required<wire.Edge>>;
export type WorkspaceMeta = Required<wire.WorkspaceMeta>;
export type Identity = Required<wire.Identity>;
export type Limits = Required<wire.Limits>;
export type HubEvent = wire.Event;
export type CallFrame = Extract<wire.HubFrame, { requestId: string }>;
export type Right = "read" | "comment" | "propose" | "write" | "execute" | "manage" | "share";
export type Role = "viewer" | "commenter" | "proposer" | "editor" | "owner";

/** An event before the hub has given it an id, a time and a version. */
export type Change = wire.CanvasEvent;

export type SingleCommand = Exclude<wire.CanvasCommand, { name: "batch" }>;
export type Command = SingleCommand | { name: "batch"; payload: { commands: SingleCommand[] } };

export interface WriteOptions {
  /** Your own idempotency key. The command is applied once, however often you send it. */
  key?: string;
  expectedVersion?: number;
  /** Consecutive commands with the same `series` are undone as one step. */
  series?: string;
  /** Set it to false to keep the command off the undo stack. */
  undoable?: boolean;
}

export interface TextOptions {
  /** The key in the node's data; `text` by default. */
  field?: string;
  /**
   * The text that your edit is based on; by default, what `nodes` shows. Later changes are kept.
   */
  base?: string;
}

/** The hub has stored a command. `duplicate` means that it already had it from an earlier send. */
export interface Committed {
  id: string;
  version: number;
  duplicate: boolean;
}

export const DEFAULT_LIMITS: Limits = {
  max_frame_bytes: 8 * 1024 * 1024,
  max_blob_bytes: 256 * 1024 * 1024,
  max_depth: 64,
  max_batch_commands: 10_000,
  max_frames_per_second: 50_000,
  max_presence_bytes: 64 * 1024,
  max_send_queue_bytes: 8 * 1024 * 1024,
  max_resume_events: 20_000,
  max_live_calls: 10_000,
  max_call_depth: 64,
  hello_timeout: 10,
  send_timeout: 30,
  heartbeat_interval: 15,
  max_values: 500_000,
};

type Sparse<Item, Needed extends keyof Item> = Pick<Item, Needed> & {
  [Field in keyof Item]?: Item[Field] | null;
};

export function toNode(fields: Sparse<CanvasNode, "id">): CanvasNode {
  return {
    id: fields.id,
    node_type: fields.node_type ?? "card",
    label: fields.label ?? "",
    x: fields.x ?? 0,
    y: fields.y ?? 0,
    width: fields.width ?? null,
    height: fields.height ?? null,
    parent: fields.parent ?? null,
    data: fields.data ?? {},
  };
}

export function toEdge(fields: Sparse<CanvasEdge, "id" | "source" | "target">): CanvasEdge {
  return {
    id: fields.id,
    source: fields.source,
    target: fields.target,
    label: fields.label ?? "",
    edge_type: fields.edge_type ?? "floating",
    source_handle: fields.source_handle ?? null,
    target_handle: fields.target_handle ?? null,
    data: fields.data ?? {},
  };
}

const PART_OF_WRITE = new Set<Right>(["comment", "propose"]);

export function may(identity: Identity, right: Right, slug: string): boolean {
  const grants = (resource: string) => {
    const claim = identity.resources[resource] ?? [];
    const isImplied = right === "manage" ? !claim.includes("edit_only") : PART_OF_WRITE.has(right);
    return claim.includes(right) || (isImplied && claim.includes("write"));
  };
  return identity.scopes.includes("admin") || grants(`workspace:${slug}`) || grants("workspace:*");
}

/** A command as the client queues, stores and sends it. */
export type Write = Command & {
  id: string;
  expected_version?: number;
  ack?: boolean;
  series?: string;
  stack?: string;
  undoable?: boolean;
};
