// What a `Client` is given, and what it reports.

import type { HubError } from "./errors.ts";
import type { Peer } from "./presence.ts";
import type { RedactedItem } from "./redactions.ts";
import type { Typed } from "./texts.ts";
import type { ConnectionOptions } from "./transport.ts";
import type { Command, HubEvent, JsonObject, WorkspaceMeta } from "./types.ts";
import type { Changes } from "./visible-state.ts";
import type * as wire from "./wire.ts";

export interface ClientOptions extends ConnectionOptions {
  /** Create the workspace if it does not exist. */
  create?: boolean;
  /** The name that peers see. */
  name?: string;
  /** Set it to false to keep pending commands and the copy of the canvas out of IndexedDB. */
  persist?: boolean;
  /**
   * With "session", `undo` undoes only this client's changes, including those from before a reload
   * of its tab. By default, all sessions of an identity share one undo stack.
   */
  undoScope?: "identity" | "session";
}

export type Status = "synced" | "saving" | "offline" | "closed";

/** What `Client.on` listens for, and what each listener is given. */
export interface ClientEvents<Presence = JsonObject> {
  /** `nodes` or `edges` changed, because of anyone's pending or confirmed edit. */
  change: Changes;
  /** A confirmed event. One of type `Resynced` means that some were skipped. */
  event: HubEvent;
  /** The status, the count of pending writes or the identity changed. */
  status: Status;
  peers: ReadonlyMap<string, Peer<Presence>>;
  signal: wire.Signal;
  /** The workspace has a new title. */
  meta: WorkspaceMeta;
  /** `canUndo` or `canRedo` changed. */
  undo: { canUndo: boolean; canRedo: boolean };
  /**
   * A command was refused and rolled back. This is the only report of a command from before a
   * reload, which has no promise. For typing, `typed` has the text as its author last saw it.
   */
  refused: { command: Command; error: HubError; typed?: Typed };
  /** An admin has redacted these since the client's last version. Drop what you kept of them. */
  redacted: RedactedItem[];
}
