import { Agent, type AgentOptions } from "./agent.ts";
import { type BlobData, download, type StoredBlob, type UploadOptions, upload } from "./blobs.ts";
import { CanvasCommands } from "./canvas-commands.ts";
import type { ClientEvents, ClientOptions, Status } from "./client-options.ts";
import { parseCommand } from "./commands.ts";
import { Comments } from "./comments.ts";
import { Documents } from "./documents.ts";
import { Stream, type Unsubscribe } from "./emitter.ts";
import { HubError, invalid } from "./errors.ts";
import { FeatureCalls } from "./feature-calls.ts";
import { History } from "./history.ts";
import { Notebooks } from "./notebooks.ts";
import { OfflineStore } from "./offline-store.ts";
import type { CallOptions } from "./outgoing-calls.ts";
import type { Peer } from "./presence.ts";
import { Links, Members } from "./sharing.ts";
import { Simulation } from "./simulation.ts";
import type { Trace } from "./simulation-types.ts";
import { Tables } from "./table-files.ts";
import type { SharedText } from "./texts.ts";
import { socketUrl } from "./transport.ts";
import type { Write } from "./types.ts";
import {
  type CanvasEdge,
  type CanvasNode,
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
import type * as wire from "./wire.ts";
import { Workflows } from "./workflows.ts";
import { WorkspaceSession } from "./workspace-session.ts";
import { Zips } from "./zips.ts";

/**
 * One workspace, kept in sync with the hub. Get one from `connect`.
 *
 * A write shows in `nodes` and `edges` at once. Its promise resolves when the hub has stored it. If
 * the hub refuses it, the write is rolled back and the promise rejects with a `HubError`.
 */
export class Client extends CanvasCommands {
  readonly history: History;
  readonly documents: Documents;
  readonly workflows: Workflows;
  readonly notebooks: Notebooks;
  readonly simulation: Simulation;
  readonly tables: Tables;
  readonly files: Zips;
  readonly comments: Comments;
  readonly members: Members;
  readonly links: Links;
  readonly #session: WorkspaceSession;
  #agents: Agent[] = [];

  constructor(session: WorkspaceSession) {
    super(session);
    this.#session = session;
    this.history = new History(session);
    this.documents = new Documents(session);
    this.workflows = new Workflows(session);
    this.notebooks = new Notebooks(session, () => this.flush());
    this.simulation = new Simulation(session, () => this.flush());
    this.files = new Zips(session, () => this.flush());
    this.tables = new Tables(session, () => this.flush());
    this.comments = new Comments(session, () => this.flush());
    this.members = new Members(session);
    this.links = new Links(session);
  }

  /**
   * The nodes by id, with pending writes applied. A node stays the same object until it changes.
   */
  get nodes(): ReadonlyMap<string, CanvasNode> {
    return this.#session.view.shown.nodes;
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
  get peers(): ReadonlyMap<string, Peer> {
    return this.#session.presence.peers;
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
    listener: (value: ClientEvents[Kind]) => void,
  ): Unsubscribe {
    return this.#session.listeners.on(kind, listener);
  }

  /**
   * Listen to one node. The listener gets each new value, or undefined when the node is removed.
   */
  onNode(id: string, listener: (node: CanvasNode | undefined) => void): Unsubscribe {
    return this.#session.view.nodeListeners.on(id, listener);
  }

  onEdge(id: string, listener: (edge: CanvasEdge | undefined) => void): Unsubscribe {
    return this.#session.view.edgeListeners.on(id, listener);
  }

  /**
   * Iterate over the confirmed events from now on. An event of type `Resynced` means that some were
   * skipped, so read `nodes` and `edges` again.
   */
  events(): AsyncIterableIterator<HubEvent> {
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

  /** Register as the agent at a node of the org chart, and send heartbeats until closed. */
  async registerAgent(node: string, options: AgentOptions = {}): Promise<Agent> {
    const agent = await Agent.register(this.#session, node, options);
    this.#agents = [...this.#agents.filter((each) => !each.isClosed), agent];
    return agent;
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

  /** Find the PDF passages that a simulation result, a workflow run or a node is based on. */
  trace(result: string, options?: CallOptions): Promise<Trace> {
    const documents = new FeatureCalls(this.#session, () => this.flush(), "documents");
    return documents.call("trace", { result }, options);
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
  setPresence(state: JsonObject | null): void {
    this.#session.presence.set(state);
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
    if (this.#agents.length) await Promise.all(this.#agents.map((agent) => agent.close()));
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
    seen ??= (await this.history.events({ after: version - 1, limit: 1 })).events[0];
    return seen?.reversal as wire.Reversal;
  }

  #iterate<Kind extends "event" | "signal">(
    kind: Kind,
    onOverflow?: () => ClientEvents[Kind][],
  ): Stream<ClientEvents[Kind]> {
    const stream = new Stream(onOverflow);
    const stops = [
      this.on(kind, (item) => stream.push(item)),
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
 * of the workspace, it opens offline.
 */
export async function connect(
  url: string | URL,
  workspace: string,
  options: ClientOptions = {},
): Promise<Client> {
  const workspaceUrl = socketUrl(url, workspace);
  const store = options.persist === false ? null : await OfflineStore.open(workspaceUrl);
  const session = new WorkspaceSession(workspaceUrl, options, store);
  await session.open();
  return new Client(session);
}
