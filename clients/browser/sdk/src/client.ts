import { Agent, type AgentOptions } from "./agent.ts";
import { type BlobData, download, type StoredBlob, type UploadOptions, upload } from "./blobs.ts";
import type { CallOptions } from "./calling.ts";
import { parseCommand } from "./commands.ts";
import { Connection } from "./connection.ts";
import { textIn } from "./deltas.ts";
import { Documents } from "./documents.ts";
import { DataEditor, TableEditor } from "./editors.ts";
import type { DataEdit } from "./edits.ts";
import { Stream, type Unsubscribe } from "./emitter.ts";
import { HubError, invalid } from "./errors.ts";
import { History } from "./history.ts";
import { socketUrl } from "./link.ts";
import { Notebooks } from "./notebooks.ts";
import { Part } from "./part.ts";
import type { Peer } from "./presence.ts";
import type { Write } from "./replica.ts";
import { Shelf } from "./shelf.ts";
import { Simulation } from "./simulation.ts";
import type { Trace } from "./simulation-types.ts";
import { Tables } from "./table-files.ts";
import type { SharedText } from "./texts.ts";
import {
  type CanvasEdge,
  type CanvasNode,
  type Command,
  type Committed,
  type HubEvent,
  type JsonObject,
  may,
  type Right,
  type SingleCommand,
  type TextOptions,
  toEdge,
  toNode,
  type WorkspaceMeta,
  type WriteOptions,
} from "./types.ts";
import { checkedCopy, isId, newId } from "./values.ts";
import type * as wire from "./wire.ts";
import { Workflows } from "./workflows.ts";
import {
  type ClientEvents,
  type ClientOptions,
  type Status,
  WorkspaceSession,
} from "./workspace-session.ts";
import { Zips } from "./zips.ts";

/**
 * One workspace, kept in sync. Get one from `connect`.
 *
 * A write shows in `nodes` and `edges` before it returns. Its promise resolves when it is durable,
 * or rejects with the `HubError` that refused it, after it is rolled back.
 */
export class Client extends Connection {
  readonly history: History;
  readonly documents: Documents;
  readonly workflows: Workflows;
  readonly notebooks: Notebooks;
  readonly simulation: Simulation;
  readonly tables: Tables;
  readonly files: Zips;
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
  }

  /** By id, with pending writes applied. A node is the same object until it changes. */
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

  /** How many writes are not yet durable. */
  get pending(): number {
    return this.#session.replica.pending.size;
  }

  /** Whether pending writes would survive a reload. */
  get isPersistent(): boolean {
    return this.#session.isPersistent;
  }

  /** The other sessions that have a presence, by session id. */
  get peers(): ReadonlyMap<string, Peer> {
    return this.#session.presence.peers;
  }

  /** Offline, it is false if only the hub can tell what the next undo does. */
  get canUndo(): boolean {
    return this.#session.can("undo");
  }

  get canRedo(): boolean {
    return this.#session.can("redo");
  }

  may(right: Right): boolean {
    return may(this.identity, right, this.meta.slug);
  }

  /** The ids of a node's children, or with null of the top level. */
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

  /** Hear of one node alone: each new value, and undefined when it is removed. */
  onNode(id: string, listener: (node: CanvasNode | undefined) => void): Unsubscribe {
    return this.#session.view.nodeListeners.on(id, listener);
  }

  onEdge(id: string, listener: (edge: CanvasEdge | undefined) => void): Unsubscribe {
    return this.#session.view.edgeListeners.on(id, listener);
  }

  /** Every confirmed event from this call on. After one of type `Resynced`, read `nodes` afresh. */
  events(): AsyncIterableIterator<HubEvent> {
    return this.#iterate("event", () => [this.#session.resyncedEvent("overflow")]);
  }

  /** The signals from this call on. Any may be skipped. */
  signals(): AsyncIterableIterator<wire.Signal> {
    return this.#iterate("signal");
  }

  /** Without an id it gets a new one, and without a position a free one. */
  async addNode(fields: Partial<wire.AddNode> = {}): Promise<CanvasNode> {
    const payload = { ...fields, id: fields.id ?? newId() };
    await this.execute({ name: "add_node", payload });
    return this.nodes.get(payload.id) ?? toNode(payload); // A peer may have removed it already.
  }

  moveNode(id: string, x: number, y: number): Promise<Committed> {
    return this.execute({ name: "move_node", payload: { id, x, y } });
  }

  resizeNode(id: string, width: number, height: number): Promise<Committed> {
    return this.execute({ name: "resize_node", payload: { id, width, height } });
  }

  /** `data` is a JSON Merge Patch: its keys are set, and those that are null are removed. */
  updateNode(id: string, fields: Omit<wire.UpdateNode, "id">): Promise<Committed> {
    return this.execute({ name: "update_node", payload: { ...fields, id } });
  }

  /** Change parts of a node's data. What others change meanwhile is kept. */
  editData(id: string, edits: readonly DataEdit[], options?: WriteOptions): Promise<Committed> {
    return this.execute({ name: "edit_data", payload: { id, edits: [...edits] } }, options);
  }

  editEdgeData(id: string, edits: readonly DataEdit[], options?: WriteOptions): Promise<Committed> {
    return this.execute({ name: "edit_edge_data", payload: { id, edits: [...edits] } }, options);
  }

  /** Edits the lists, sets and counters in a node's data, one edit at a time. */
  data(id: string, options?: WriteOptions): DataEditor {
    return new DataEditor((edits) => this.editData(id, edits, options));
  }

  edgeData(id: string, options?: WriteOptions): DataEditor {
    return new DataEditor((edits) => this.editEdgeData(id, edits, options));
  }

  /** Reads and edits a table node. */
  table(id: string, options?: WriteOptions): TableEditor {
    return new TableEditor(id, this.nodes, (edits) => this.editData(id, edits, options));
  }

  /** Without a position, the node stays where it is on the canvas. */
  reparentNode(
    id: string,
    parent: string | null,
    position?: { x?: number; y?: number },
  ): Promise<Committed> {
    return this.execute({ name: "reparent_node", payload: { ...position, id, parent } });
  }

  /** Its edges go too. Its children stay in place, unless `recursive`. */
  removeNode(id: string, options?: { recursive?: boolean; reason?: string }): Promise<Committed> {
    return this.execute({ name: "remove_node", payload: { ...options, id } });
  }

  /** Put `text` in place of `start` up to `end`. They count code points, as `[...text]` does. */
  spliceText(
    id: string,
    start: number,
    end: number,
    text: string,
    options?: TextOptions,
  ): Promise<Committed> {
    return this.execute({
      name: "splice_text",
      payload: { ...this.#basis(id, options), start, end, text },
    });
  }

  appendText(
    id: string,
    text: string,
    { field }: Pick<TextOptions, "field"> = {},
  ): Promise<Committed> {
    return this.execute({ name: "splice_text", payload: { id, field, text } });
  }

  /** Changes only what differs. */
  replaceText(id: string, text: string, options?: TextOptions): Promise<Committed> {
    return this.execute({ name: "replace_text", payload: { ...this.#basis(id, options), text } });
  }

  /** A text to bind an editor to. It works offline too. Close it when you are done. */
  openText(id: string, field = "text"): Promise<SharedText> {
    return this.#session.texts.open(id, field);
  }

  async addEdge(
    source: string,
    target: string,
    fields: Partial<Omit<wire.AddEdge, "source" | "target">> = {},
  ): Promise<CanvasEdge> {
    const payload = { ...fields, id: fields.id ?? newId(), source, target };
    await this.execute({ name: "add_edge", payload });
    return this.edges.get(payload.id) ?? toEdge(payload);
  }

  updateEdge(id: string, fields: Omit<wire.UpdateEdge, "id">): Promise<Committed> {
    return this.execute({ name: "update_edge", payload: { ...fields, id } });
  }

  removeEdge(id: string): Promise<Committed> {
    return this.execute({ name: "remove_edge", payload: { id } });
  }

  clearCanvas(): Promise<Committed> {
    return this.execute({ name: "clear_canvas", payload: {} });
  }

  checkpoint(name: string): Promise<Committed> {
    return this.execute({ name: "checkpoint", payload: { name } });
  }

  /** Apply all of the commands, or none. */
  batch(commands: Iterable<SingleCommand>, options?: WriteOptions): Promise<Committed> {
    return this.execute({ name: "batch", payload: { commands: [...commands] } }, options);
  }

  /** Take back your last change, at once. `skipped` lists what others have changed since. */
  undo(): Promise<wire.Reversal> {
    return this.#reverse("undo");
  }

  redo(): Promise<wire.Reversal> {
    return this.#reverse("redo");
  }

  /** Store a file, which this workspace's readers may then download. */
  upload(data: BlobData, options: UploadOptions = {}): Promise<StoredBlob> {
    return upload(this.#session.link, this.meta.slug, data, options);
  }

  download(hash: string, { signal }: { signal?: AbortSignal } = {}): Promise<Blob> {
    return download(this.#session.link, hash, signal);
  }

  /** Go online at a node of the org chart, and send heartbeats until closed. */
  async registerAgent(node: string, options: AgentOptions = {}): Promise<Agent> {
    const agent = await Agent.register(this.#session, node, options);
    this.#agents = [...this.#agents.filter((each) => !each.isClosed), agent];
    return agent;
  }

  /** Run any command. Writes need not wait for one another: they apply in the order made. */
  async execute(
    command: Command,
    { key, expectedVersion, series, undoable }: WriteOptions = {},
  ): Promise<Committed> {
    if (key !== undefined && !isId(key)) throw invalid("a key is text of 1 to 128 characters");
    const write: Write = {
      id: key ?? newId(),
      ...parseCommand(command.name, command.payload, this.limits),
    };
    if (key !== undefined) write.ack = true;
    if (series !== undefined && !isId(series))
      throw invalid("a series is text of 1 to 128 characters");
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
    this.#session.link.encode({ type: "command", ...longest });
    return this.#session.submit(write);
  }

  /** Send in our own name, or discard, what `unsentEdits` lists for another identity. */
  takeOverUnsent(identity: string, how: "send" | "discard"): Promise<void> {
    return this.#session.takeOver(identity, how);
  }

  /** The places in PDFs behind a simulation's result, a workflow's run, or any node. */
  trace(result: string, options?: CallOptions): Promise<Trace> {
    const documents = new Part(this.#session, () => this.flush(), "documents");
    return documents.call("trace", { result }, options);
  }

  /** Wait until no write is pending. */
  async flush(): Promise<void> {
    this.#session.texts.flush();
    await this.#session.until(() => this.#isSaved && !this.isClosed);
  }

  /** Wait until `nodes` and `edges` hold everything up to `version`. */
  waitForVersion(version: number): Promise<void> {
    return this.#session.reach(version);
  }

  /** Show peers a cursor, a selection or anything else; null hides this session. */
  setPresence(state: JsonObject | null): void {
    this.#session.presence.set(state);
  }

  /** Tell the workspace something that is not logged. While offline, it is dropped. */
  signal(name: string, payload?: unknown, { key }: { key?: string } = {}): void {
    if (!this.may("write")) throw new HubError("ACCESS_DENIED", "a signal needs the write right");
    if (!isId(name) || !isId(key ?? name))
      throw invalid("a name or key is text of 1 to 128 characters");
    const given = { type: "signal", name, payload, key } as const;
    const frame = checkedCopy(given, this.limits.max_depth, 1);
    const { link } = this.#session;
    link.encode(frame, "max_presence_bytes");
    if (!link.isBacklogged) link.send(frame);
  }

  /** Wait up to `timeout` milliseconds for pending writes, and close. Those left over reject. */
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

  #basis(id: string, { field = "text", base }: TextOptions = {}) {
    const node = this.nodes.get(id);
    return { id, field, base: base ?? (node && textIn(node.data, field)) };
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
    marker?: () => ClientEvents[Kind][],
  ): Stream<ClientEvents[Kind]> {
    const stream = new Stream(marker);
    const stops = [
      this.on(kind, (item) => stream.push(item)),
      this.#session.endings.on("end", (failure) => stream.end(failure ?? undefined)),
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
  const place = socketUrl(url, workspace);
  const shelf = options.persist === false ? null : await Shelf.open(place);
  const session = new WorkspaceSession(place, options, shelf);
  await session.open();
  return new Client(session);
}
