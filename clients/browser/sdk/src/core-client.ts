import { type BlobData, download, type StoredBlob, type UploadOptions, upload } from "./blobs.ts";
import { CanvasCommands } from "./canvas-commands.ts";
import type { ClientEvents, ClientOptions, Status } from "./client-options.ts";
import { parseCommand } from "./commands.ts";
import { eventsAfter } from "./consuming.ts";
import { Stream, type Unsubscribe } from "./emitter.ts";
import { HubError, invalid } from "./errors.ts";
import type { AnyNodes, NodeOf } from "./node-types.ts";
import { OfflineStore } from "./offline-store.ts";
import type { Peer } from "./presence.ts";
import type { SharedText } from "./texts.ts";
import { socketUrl } from "./transport.ts";
import type { Write } from "./types.ts";
import {
  type CanvasEdge,
  type Command,
  type Committed,
  type HubEvent,
  type JsonObject,
  may,
  type Right,
  type WorkspaceMeta,
  type WriteOptions,
} from "./types.ts";
import { checkedCopy, isId, newId } from "./values.ts";
import type { Changes } from "./visible-state.ts";
import type * as wire from "./wire.ts";
import { WorkspaceSession } from "./workspace-session.ts";
import { type YjsArguments, yjsArguments } from "./yjs-arguments.ts";

/** The class of a feature's API, such as `Comments`, for `CoreClient.use`. */
export type FeatureApi<Api = unknown> = new (
  session: WorkspaceSession,
  flush: () => Promise<void>,
) => Api;

/**
 * One workspace, kept in sync with the hub. Get one from `connect`.
 *
 * A write shows in `nodes` and `edges` at once. Its promise resolves when the hub has stored it. If
 * the hub refuses it, the write is rolled back and the promise rejects with a `HubError`.
 */
export class CoreClient<Nodes = AnyNodes, Presence = JsonObject> extends CanvasCommands<Nodes> {
  readonly #session: WorkspaceSession;
  readonly #apis = new Map<FeatureApi, unknown>();

  constructor(session: WorkspaceSession) {
    super(session);
    this.#session = session;
  }

  /** Get a feature's API, as in `use(Comments)`. A client makes each only once. */
  use<Api>(api: FeatureApi<Api>): Api {
    if (!this.#apis.has(api)) this.#apis.set(api, new api(this.#session, () => this.flush()));
    return this.#apis.get(api) as Api;
  }

  /**
   * The nodes by id, with pending writes applied. A node stays the same object until it changes.
   */
  get nodes(): ReadonlyMap<string, NodeOf<Nodes>> {
    return this.#session.view.shown.nodes as ReadonlyMap<string, unknown> as ReadonlyMap<
      string,
      NodeOf<Nodes>
    >;
  }

  get edges(): ReadonlyMap<string, CanvasEdge> {
    return this.#session.view.shown.edges;
  }

  get meta(): WorkspaceMeta {
    return this.#session.replica.meta;
  }

  /** The last version that the hub confirmed. */
  get version(): number {
    return this.meta.version;
  }

  get status(): Status {
    return this.#session.status;
  }

  /** The number of writes that the hub has not yet confirmed. */
  get pending(): number {
    return this.#session.replica.pending.size;
  }

  /** Why the hub has put off the pending writes, as on a full disk. They are sent again. */
  get deferral(): HubError | null {
    return this.#session.deferral;
  }

  /** Whether pending writes would survive a reload. */
  get isPersistent(): boolean {
    return this.#session.isPersistent;
  }

  /** The other sessions that have a presence, by session id. */
  get peers(): ReadonlyMap<string, Peer<Presence>> {
    return this.#session.presence.peers as ReadonlyMap<string, Peer<Presence>>;
  }

  /**
   * Whether there is a step to undo. Offline, it is false for a step that only the hub can undo.
   */
  get canUndo(): boolean {
    return this.#session.can("undo");
  }

  get canRedo(): boolean {
    return this.#session.can("redo");
  }

  may(right: Right): boolean {
    return may(this.identity, right, this.meta.slug);
  }

  /** The ids of a node's children. Pass null for the top-level nodes. */
  childrenOf(id: string | null): ReadonlySet<string> {
    return this.#session.view.shown.childrenOf(id);
  }

  /** The ids of the edges that start or end at a node. */
  edgesAt(id: string): ReadonlySet<string> {
    return this.#session.view.shown.edgesAt(id);
  }

  on<Kind extends keyof ClientEvents>(
    kind: Kind,
    listener: (value: ClientEvents<Presence>[Kind]) => void,
  ): Unsubscribe {
    return this.#session.listeners.on(kind, listener as (value: unknown) => void);
  }

  /** The same as `on("change", …)`. A `Viewer` has this method too. */
  onChange(listener: (changes: Changes) => void): Unsubscribe {
    return this.on("change", listener);
  }

  /**
   * Listen to one node. The listener gets each new value, or undefined when the node is removed.
   */
  onNode(id: string, listener: (node: NodeOf<Nodes> | undefined) => void): Unsubscribe {
    return this.#session.view.nodeListeners.on(id, listener as (node: unknown) => void);
  }

  onEdge(id: string, listener: (edge: CanvasEdge | undefined) => void): Unsubscribe {
    return this.#session.view.edgeListeners.on(id, listener);
  }

  /**
   * Iterate over the confirmed events from now on. An event of type `Resynced` means that some were
   * skipped, so read `nodes` and `edges` again. With `after`, a version, they come from the log and
   * none is skipped.
   */
  events({ after }: { after?: number } = {}): AsyncIterableIterator<HubEvent> {
    if (after !== undefined) return eventsAfter(this.#session, after);
    return this.#iterate("event", () => [this.#session.resyncedEvent("overflow")]);
  }

  /** Iterate over the signals from now on. Their delivery is not guaranteed. */
  signals(): AsyncIterableIterator<wire.Signal> {
    return this.#iterate("signal");
  }

  /** Open a text to bind an editor to. It also works offline. Close it when you are done. */
  openText(id: string, field = "text"): Promise<SharedText> {
    return this.#session.texts.open(id, field);
  }

  /** The arguments of a `y-websocket` provider for a node's field. `params` follows the token. */
  yjsArguments(id: string, field: string): YjsArguments {
    return yjsArguments(this.#session, id, field);
  }

  /**
   * Undo your last change. The result's `skipped` lists what was left because others changed it.
   */
  undo(): Promise<wire.Reversal> {
    return this.#reverse("undo");
  }

  redo(): Promise<wire.Reversal> {
    return this.#reverse("redo");
  }

  /** Store a file, which this workspace's readers may then download. */
  upload(data: BlobData, options: UploadOptions = {}): Promise<StoredBlob> {
    return upload(this.#session.transport, this.meta.slug, data, options);
  }

  download(hash: string, { signal }: { signal?: AbortSignal } = {}): Promise<Blob> {
    return download(this.#session.transport, hash, signal);
  }

  /** Run any command. Writes apply in the order in which you make them, even if you do not wait. */
  async execute(
    command: Command,
    { key, expectedVersion, series, undoable }: WriteOptions = {},
  ): Promise<Committed> {
    if (key !== undefined && !isId(key))
      throw invalid("the key must be a string of 1 to 128 characters");
    const write: Write = {
      id: key ?? newId(),
      ...parseCommand(command.name, command.payload, this.limits),
    };
    if (key !== undefined) write.ack = true;
    if (series !== undefined && !isId(series))
      throw invalid("the series must be a string of 1 to 128 characters");
    if (series !== undefined) write.series = series;
    if (undoable === false) write.undoable = false;
    if (expectedVersion !== undefined) write.expected_version = checkedCopy(expectedVersion, 1);
    const longest = {
      ...write,
      payload: { ...write.payload },
      ack: true,
      stack: this.#session.replica.undo.stack,
      round: Number.MAX_SAFE_INTEGER,
    };
    this.#session.transport.encode({ type: "command", ...longest });
    return this.#session.submit(write);
  }

  /** Send under your own identity, or discard, the edits that `unsentEdits` lists for another. */
  takeOverUnsent(identity: string, how: "send" | "discard"): Promise<void> {
    return this.#session.takeOver(identity, how);
  }

  /** Wait until no write is pending. */
  async flush(): Promise<void> {
    this.#session.texts.flush();
    await this.#session.until(() => this.#isSaved && !this.isClosed);
  }

  /** Wait until `nodes` and `edges` hold everything up to `version`. */
  waitForVersion(version: number): Promise<void> {
    return this.#session.waitForVersion(version);
  }

  /** Share a cursor, a selection or any other state with peers. Pass null to hide this session. */
  setPresence(state: Presence | null): void {
    this.#session.presence.set(state as JsonObject | null);
  }

  /** Change some fields of your presence, and keep the others. */
  updatePresence(fields: Partial<Presence>): void {
    const { presence } = this.#session;
    presence.set({ ...presence.state, ...fields });
  }

  /** Send the workspace a message that is not stored. It is dropped while the client is offline. */
  signal(name: string, payload?: unknown, { key }: { key?: string } = {}): void {
    if (!this.may("write"))
      throw new HubError(
        "ACCESS_DENIED",
        "sending a signal needs the write right on this workspace",
      );
    if (!isId(name) || !isId(key ?? name))
      throw invalid("a signal's name and key must be strings of 1 to 128 characters");
    const given = { type: "signal", name, payload, key } as const;
    const frame = checkedCopy(given, this.limits.max_depth, 1);
    const { transport } = this.#session;
    transport.encode(frame, "max_presence_bytes");
    if (!transport.isBacklogged) transport.send(frame);
  }

  /** Wait up to `timeout` milliseconds for pending writes, then close. Unconfirmed ones reject. */
  override async close(timeout = 10_000): Promise<void> {
    const session = this.#session;
    const timer = setTimeout(() => session.close(), timeout);
    session.texts.flush();
    if (session.beforeClosing.length) await Promise.all(session.beforeClosing.map((it) => it()));
    await session.until(() => this.#isSaved || this.isClosed);
    clearTimeout(timer);
    session.close();
  }

  get #isSaved(): boolean {
    return !this.pending && !this.#session.texts.hasUnsent;
  }

  async #reverse(name: "undo" | "redo"): Promise<wire.Reversal> {
    const [key, step] = [newId(), this.#session.nextStep(name)];
    let seen: HubEvent | undefined;
    const stop = this.on("event", (event) => {
      if (event.id === key) seen = event;
    });
    const { version } = await this.execute({ name, payload: { step } }, { key }).finally(stop);
    // A snapshot may have come in place of its event.
    seen ??= (await this.call("history.events", { after: version - 1, limit: 1 })).events[0];
    return seen?.reversal as wire.Reversal;
  }

  #iterate<Kind extends "event" | "signal">(
    kind: Kind,
    onOverflow?: () => ClientEvents[Kind][],
  ): Stream<ClientEvents[Kind]> {
    const stream = new Stream(onOverflow);
    const stops = [
      this.#session.listeners.on(kind, (item) => stream.push(item)),
      this.#session.lifecycle.on("end", (failure) => stream.end(failure ?? undefined)),
    ];
    stream.onEnd = () => {
      for (const stop of stops) stop();
    };
    if (this.isClosed) stream.end(this.#session.failure ?? undefined);
    return stream;
  }
}

/**
 * Join a workspace on the hub at `url`. If the hub cannot be reached and this browser has a copy
 * of the workspace, it opens offline. `Nodes` maps each `node_type` to the type of its data.
 */
export async function connect<Nodes = AnyNodes, Presence = JsonObject>(
  url: string | URL,
  workspace: string,
  options: ClientOptions = {},
): Promise<CoreClient<Nodes, Presence>> {
  return new CoreClient(await openSession(url, workspace, options));
}

export async function openSession(
  url: string | URL,
  workspace: string,
  options: ClientOptions,
): Promise<WorkspaceSession> {
  const workspaceUrl = socketUrl(url, workspace);
  const store = options.persist === false ? null : await OfflineStore.open(workspaceUrl);
  const session = new WorkspaceSession(workspaceUrl, options, store);
  await session.open();
  return session;
}
