// A client's copy of a workspace, and its unconfirmed commands. There is no I/O here: feed it
// frames with `receive`, send what `takeFrames` returns, and act on `takeMessages`.

import { decide } from "./decide.ts";
import { fromWire, HubError } from "./errors.ts";
import { type RedactedItem, RedactedWords } from "./redactions.ts";
import { withEdgesFollowing } from "./row-edges.ts";
import { SendQueue } from "./send-queue.ts";
import { type SavedTexts, TextLogs } from "./text-logs.ts";
import {
  type CanvasEdge,
  type CanvasNode,
  type Change,
  type Committed,
  type HubEvent,
  toEdge,
  toNode,
  type WorkspaceMeta,
  type Write,
} from "./types.ts";
import { type Direction, UndoHistory, UndoStacks } from "./undo.ts";
import { applyRecording } from "./undo-records.ts";
import type * as wire from "./wire.ts";
import { Workspace } from "./workspace.ts";

const REFUSED_BY_RULE = ["REFUSED", "VALIDATION_ERROR", "INTERNAL_ERROR"];

export type ReplicaMessage =
  | { kind: "event"; event: HubEvent }
  | { kind: "committed"; committed: Committed }
  | { kind: "refused"; write: Write; error: HubError; redacted?: RedactedWords }
  | { kind: "resynced"; reason: "gap" | "reset"; cause?: "redaction" | "trim" }
  | { kind: "redacted"; items: RedactedItem[] };

export interface ConfirmedState {
  meta: WorkspaceMeta;
  eventId: string | null;
  eventTs?: number | null;
  nodes: CanvasNode[];
  edges: CanvasEdge[];
  /** Missing from a copy that was saved by a client which knew nothing of `TextEdited`. */
  texts?: SavedTexts;
  /** Later ones, in order. Some may be there twice, and a gap ends them. */
  events?: HubEvent[];
}

export class Replica {
  meta: WorkspaceMeta = { slug: "", title: "", created_at: 0, version: 0 };
  hasState = false;
  /** Connected, and with no known gap. */
  isLive = false;
  retryableRefusal: HubError | null = null;
  readonly pending = new Map<string, Write>();
  texts = new TextLogs();
  /** What a write does, where its owner knows better than `decide`. */
  predict: (write: Write, state: Workspace) => Change[] | undefined = () => undefined;
  readonly undo = new UndoHistory();
  /** The earliest version that the hub can show. */
  start = 0;
  /** The copy that commands from before a reload were made on, if it has not been loaded. */
  savedCopy: () => ConfirmedState | undefined = () => undefined;
  /** Set by the snapshot that follows a redaction. Clear it once all commands are adopted. */
  redacted: RedactedWords | null = null;

  #state = new Workspace();
  #eventId: string | null = null;
  #eventTs: number | null = null;
  #mayResume = false;
  // While the pending commands lie over the confirmed state, this takes them off.
  #rollBackOverlay: (() => void) | null = null;
  #notOverlaid: Write[] = [];
  readonly #reversals = new Set<string>();
  #overlaidStacks = new UndoStacks();
  // Pending, but with their events in the confirmed state already.
  readonly #seen = new WeakSet<Write>();
  // Sent before a snapshot came, which may hold their events.
  readonly #mayBeInSnapshot = new WeakSet<Write>();

  readonly #queue = new SendQueue();
  // Durable at a version that we have not reached, so still shown from the overlay.
  readonly #ahead = new Map<string, Committed>();

  #welcome: wire.Welcome | null = null;
  #awaitsSnapshot = false;
  #mustAskForSnapshot = false;
  #wasReset = false;
  #parts: wire.Snapshot[] = [];
  #messages: ReplicaMessage[] = [];

  /** True once all that was sent is answered, so no command is ever in flight twice. */
  get needsRetry(): boolean {
    return this.isLive && this.retryableRefusal !== null && !this.#queue.hasInFlight;
  }

  /** An undo or a redo is pending. */
  get isUndoing(): boolean {
    return this.#reversals.size > 0;
  }

  resumePoint(): wire.Resume | undefined {
    if (!this.#mayResume) return undefined;
    return { version: this.meta.version, event_id: this.#eventId, ts: this.#eventTs };
  }

  /** The confirmed state with the pending commands over it. Valid until the next call. */
  view(): Workspace {
    const missing = this.#rollBackOverlay ? this.#notOverlaid : [...this.pending.values()];
    this.#notOverlaid = [];
    for (const write of missing) {
      if (!this.#rollBackOverlay) this.#overlaidStacks = new UndoStacks(this.undo.stacks);
      this.#rollBackOverlay ??= this.#state.savepoint();
      try {
        if (!this.#seen.has(write)) this.#applyPending(write);
      } catch (error) {
        // It does not fit our state, and the hub has the last word.
        if (!(error instanceof HubError)) throw error;
      }
    }
    return this.#state;
  }

  /** The undo stacks, with the pending commands on them. Valid until the next call. */
  stacks(): UndoStacks {
    this.view();
    return this.#rollBackOverlay ? this.#overlaidStacks : this.undo.stacks;
  }

  /** Offline, only if it can be shown. */
  can(direction: Direction): boolean {
    const { steps, deeper } = this.stacks();
    return Boolean(
      this.isLive ? steps[direction].length || deeper[direction] : steps[direction].at(-1)?.records,
    );
  }

  save(): ConfirmedState {
    const { nodes, edges } = this.#confirmed();
    return {
      meta: this.meta,
      eventId: this.#eventId,
      eventTs: this.#eventTs,
      nodes: [...nodes.values()],
      edges: [...edges.values()],
      texts: this.#mayResume ? this.texts.save() : undefined,
    };
  }

  load({ meta, eventId, eventTs = null, nodes, edges, texts, events = [] }: ConfirmedState): void {
    this.texts = new TextLogs(texts);
    this.#mayResume = texts !== undefined;
    this.#state = new Workspace(nodes, edges);
    this.#rollBackOverlay = null;
    this.#eventId = eventId;
    this.#eventTs = eventTs;
    this.meta = meta;
    this.hasState = true;
    for (const event of events) if (event.version === this.meta.version + 1) this.#apply(event);
  }

  submit(write: Write): void {
    this.pending.set(write.id, write);
    if (write.name === "undo" || write.name === "redo") this.#reversals.add(write.id);
    this.#notOverlaid.push(write);
    this.#queue.add(write.id);
  }

  /** Take on another client's command. It had no place in our order, so `resending` omits it. */
  adopt(write: Write): void {
    this.#queue.markAdopted(write);
    this.#mayBeInSnapshot.add(write);
    this.submit(write);
  }

  /** Refuse the pending commands that would bring back what was `redacted`. */
  refuseRedacted(): void {
    const { redacted } = this;
    if (!redacted) return;
    for (const write of [...this.pending.values()]) {
      const error = redacted.refusal(write);
      if (!error) continue;
      this.#forget(write.id);
      this.#messages.push({ kind: "refused", write: redacted.blanked(write), error, redacted });
    }
  }

  /** Begin a new round: send every unconfirmed command again, in order, under its own id. */
  retry(): void {
    this.retryableRefusal = null;
    this.#queue.startRound(this.pending.keys());
  }

  /** Give up on every pending command. */
  abandon(): void {
    for (const id of [...this.pending.keys()]) this.#forget(id);
    this.#ahead.clear();
  }

  disconnected(): void {
    this.#welcome = null;
    this.isLive = this.#awaitsSnapshot = this.#mustAskForSnapshot = false;
    this.#parts = [];
    this.#ahead.clear(); // The next hub may be a restored one that lacks them.
  }

  takeFrames(): wire.ClientFrame[] {
    if (this.#mustAskForSnapshot) {
      this.#mustAskForSnapshot = false;
      return [{ type: "resync" }];
    }
    if (!this.isLive || this.retryableRefusal) return [];
    return this.#queue.takeFrames(this.meta.version, (id) =>
      this.#ahead.has(id) ? undefined : this.pending.get(id),
    );
  }

  takeMessages(): ReplicaMessage[] {
    return this.#messages.splice(0);
  }

  receive(frame: wire.HubFrame): void {
    switch (frame.type) {
      case "patch":
        for (const event of frame.events) this.#onEvent(event);
        break;
      case "ack":
        this.#onDurable({ id: frame.id, version: frame.version, duplicate: frame.duplicate });
        break;
      case "reject":
        this.#onReject(frame);
        break;
      case "snapshot":
        this.#onSnapshot(frame);
        break;
      case "heartbeat":
        if (frame.version !== this.meta.version || !this.isLive) this.#askForSnapshot();
        else if (this.#queue.mayHaveLostAnswer) this.#askForSnapshot();
        break;
      case "welcome":
        this.#welcome = frame;
        this.undo.actor = frame.identity.id;
        if (frame.depths) this.undo.stacks.startFrom(frame.depths);
        this.undo.forgetContentBefore(frame.redacted_at ?? 0);
        this.start = frame.start ?? 0;
        this.#wasReset ||= frame.reset ?? false;
        this.#awaitsSnapshot = !frame.resumed;
        this.meta = { ...this.meta, title: frame.title ?? this.meta.title };
        break;
      case "signal":
        if (frame.name === "WorkspaceRenamed" && frame.actor == null) {
          this.meta = { ...this.meta, title: (frame.payload as { title: string }).title };
        }
        break;
    }
    this.#settle();
  }

  #confirmed(): Workspace {
    this.#rollBackOverlay?.();
    this.#rollBackOverlay = null;
    return this.#state;
  }

  #applyPending(write: Write): void {
    const [state, stacks, isOwn] = [this.#state, this.#overlaidStacks, this.undo.owns(write)];
    if (write.name === "undo" || write.name === "redo") {
      if (isOwn) stacks.reverse(state, write.name, write);
      return;
    }
    const decided = decide(state, write);
    const changes = this.predict(write, state) ?? decided;
    const records = changes.flatMap((change) =>
      withEdgesFollowing(state, change).flatMap((each) => applyRecording(state, each)),
    );
    // Text that only the hub can merge is a step too.
    if (!isOwn || write.name === "checkpoint" || !(changes.length || write.name.endsWith("_text")))
      return;
    const { id, series, stack } = write;
    stacks.addEdit(
      { ids: [id], version: null, records: changes.length ? records : null, series, stack },
      { editsData: changes.some(({ type }) => type === "DataEdited") },
    );
  }

  #apply(event: HubEvent): void {
    this.undo.follow(this.#confirmed(), event);
    this.texts.follow(event);
    this.meta = { ...this.meta, version: event.version };
    this.#eventId = event.id;
    this.#eventTs = event.ts;
  }

  #onEvent(event: HubEvent): void {
    if (!this.#awaitsSnapshot && event.version === this.meta.version + 1) {
      this.#apply(event);
      const write = this.pending.get(event.id);
      if (write) this.#seen.add(write);
      this.#messages.push({ kind: "event", event });
    } else if (!this.#awaitsSnapshot && event.version > this.meta.version) {
      this.#askForSnapshot();
    }
    // Under a key that others may use too, the event may be theirs: the hub will say.
    if (!this.pending.get(event.id)?.ack) {
      this.#onDurable({ id: event.id, version: event.version, duplicate: false });
    }
  }

  #onDurable(committed: Committed): void {
    if (!this.pending.has(committed.id)) return;
    this.#queue.answered(committed.id);
    if (!this.#ahead.has(committed.id)) this.#ahead.set(committed.id, committed);
  }

  #onReject(reject: wire.Reject): void {
    this.#queue.answered(reject.id);
    const write = this.pending.get(reject.id);
    if (reject.retryable) {
      // Even for a command that is settled: the hub refuses the rest of this round.
      this.retryableRefusal ??= fromWire(reject);
    } else if (write && !this.#ahead.has(write.id)) {
      this.#forget(write.id);
      if ((write.name === "undo" || write.name === "redo") && this.undo.owns(write)) {
        const { stacks } = this.undo;
        if (reject.code === "NOTHING_TO_UNDO") stacks.forget(write.name, write.payload.step);
        // Or the user could never reach the steps before it.
        if (REFUSED_BY_RULE.includes(reject.code)) stacks.take(write.name, write.payload.step);
      }
      this.#messages.push({ kind: "refused", write, error: fromWire(reject) });
    }
  }

  #onSnapshot(last: wire.Snapshot): void {
    this.#parts.push(last);
    if (last.more) return;
    const isReset =
      this.#wasReset || last.version < Math.max(this.meta.version, this.undo.stacks.version);
    const [reason, cause] = [isReset ? "reset" : "gap", this.#rewriteMissed()] as const;
    if (this.hasState) this.#messages.push({ kind: "resynced", reason, ...(cause && { cause }) });
    if (isReset && cause !== "redaction") this.undo.stacks = new UndoStacks();
    const items = this.#welcome?.redacted?.splice(0) ?? [];
    const old = items.length ? this.#oldCopy() : undefined;
    for (const write of this.pending.values()) {
      if (this.#queue.wasSent(write.id)) this.#mayBeInSnapshot.add(write);
      if (isReset) this.#seen.delete(write);
    }
    const parts = this.#parts.splice(0);
    this.load({
      meta: { ...last.meta, version: last.version },
      eventId: last.event_id,
      eventTs: last.event_ts,
      nodes: parts.flatMap((part) => Object.values(part.nodes).map(toNode)),
      edges: parts.flatMap((part) => Object.values(part.edges).map(toEdge)),
      texts: parts.flatMap((part) => Object.entries(part.texts ?? {})),
    });
    this.#awaitsSnapshot = this.#mustAskForSnapshot = this.#wasReset = false;
    this.#queue.snapshotArrived();
    if (old) {
      this.#messages.push({ kind: "redacted", items });
      this.redacted = new RedactedWords(items, old, this.#state);
      this.refuseRedacted();
    }
    if (!this.isLive) this.#becomeLive();
  }

  #rewriteMissed(): "redaction" | "trim" | undefined {
    const { version } = this.meta;
    if (!this.#wasReset) return undefined;
    if (version < (this.#welcome?.redacted_at ?? 0)) return "redaction";
    return this.start && version <= this.start ? "trim" : undefined;
  }

  #oldCopy(): Workspace {
    if (this.hasState) return this.#confirmed();
    const [copy, saved] = [new Replica(), this.savedCopy()];
    if (saved) copy.load(saved);
    return copy.#state;
  }

  #askForSnapshot(): void {
    this.isLive = false;
    this.#awaitsSnapshot = this.#mustAskForSnapshot = true;
  }

  #becomeLive(): void {
    // An acknowledgement may have been lost with the connection or in the gap.
    this.isLive = true;
    this.#queue.listSentFirst();
    this.retry();
  }

  #settle(): void {
    if (!this.hasState || !this.#welcome || this.#awaitsSnapshot) return;
    for (const committed of this.#ahead.values()) {
      if (committed.version > this.meta.version) continue;
      this.#ahead.delete(committed.id);
      const write = this.pending.get(committed.id) as Write;
      if (this.#mayBeInSnapshot.has(write) && !this.#seen.has(write))
        this.undo.addUnseenStep(write, committed.version);
      this.#forget(committed.id);
      this.#messages.push({ kind: "committed", committed });
    }
    if (!this.isLive && this.meta.version >= this.#welcome.version) this.#becomeLive();
  }

  #forget(id: string): void {
    this.#confirmed();
    this.pending.delete(id);
    this.#reversals.delete(id);
    this.#queue.prune((each) => this.pending.has(each));
  }
}
