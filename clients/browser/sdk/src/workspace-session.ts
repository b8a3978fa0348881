// Joins a replica to a session: promises for writes, listeners for changes, and offline storage.

import { Backoff } from "./backoff.ts";
import type { ClientEvents, ClientOptions, Status } from "./client-options.ts";
import { Emitter } from "./emitter.ts";
import { HubError, invalid, limitExceeded, quoted } from "./errors.ts";
import type { OfflineStore } from "./offline-store.ts";
import { Persistence } from "./persistence.ts";
import { Presence } from "./presence.ts";
import { Replica, type ReplicaMessage } from "./replica.ts";
import { Session } from "./session.ts";
import { shortId } from "./table.ts";
import { Texts } from "./texts.ts";
import type { Committed, HubEvent, Write } from "./types.ts";
import { type Direction, UndoStacks } from "./undo.ts";
import { newId } from "./values.ts";
import { VisibleState } from "./visible-state.ts";
import type * as wire from "./wire.ts";

const MAX_PENDING = 10_000;
export const ACCESS_LOST = /^(UNAUTHENTICATED|TOKEN_|ACCESS_DENIED|WORKSPACE_NOT_FOUND)/;

interface PendingPromise {
  resolve(committed: Committed): void;
  reject(error: HubError): void;
}

export class WorkspaceSession extends Session {
  readonly replica = new Replica();
  readonly view = new VisibleState();
  readonly listeners = new Emitter<ClientEvents>();
  readonly presence: Presence;
  /** What `close` starts and waits for. Each must settle when the session ends. */
  readonly beforeClosing: (() => Promise<unknown>)[] = [];
  /** The socket's, if the browser keeps this workspace for use offline. */
  readonly storedUrl: string | null;
  readonly texts = new Texts(
    this.replica,
    (write) => this.#queue(write),
    () => this.#emitStatus(),
  );
  readonly #options: ClientOptions;
  readonly #persistence: Persistence | null;
  readonly #promises = new Map<string, PendingPromise>();
  readonly #retries: Backoff;
  #retryTimer: ReturnType<typeof setTimeout> | undefined;
  #isOpen = false;
  readonly #early: (() => void)[] = [];
  #deferred: { id: string; error: HubError } | undefined;
  #lastStatus = "";
  #lastUndoState = { canUndo: false, canRedo: false };

  constructor(url: string, options: ClientOptions, store: OfflineStore | null) {
    super(url, options);
    this.#options = options;
    this.storedUrl = store && url;
    this.#retries = new Backoff(options.giveUpAfter);
    this.presence = new Presence(this.transport, options.name === undefined ? null : {});
    const { undoScope = "identity" } = options;
    if (undoScope !== "identity" && undoScope !== "session")
      throw invalid('undoScope must be "identity" or "session"');
    this.#persistence = store && new Persistence(store, url, this, () => this.#update());
    if (undoScope === "session") this.#useOwnUndoStack();
  }

  get deferral(): HubError | null {
    const deferred = this.#deferred;
    return deferred && this.replica.pending.has(deferred.id) ? deferred.error : null;
  }

  get status(): Status {
    if (this.ended) return "closed";
    if (!this.replica.isLive) return "offline";
    return this.replica.pending.size || this.#persistence?.isRestoring || this.texts.hasUnsent
      ? "saving"
      : "synced";
  }

  get isPersistent(): boolean {
    return this.#persistence?.isWorking ?? false;
  }

  override async open(): Promise<void> {
    if (await this.#persistence?.readSavedState()) this.transport.retryFirstConnection();
    this.transport.start();
    await this.until(() => this.replica.hasState && !this.#persistence?.isRestoring && !this.ended);
    this.#isOpen = true;
    setTimeout(() => {
      for (const emit of this.#early.splice(0)) emit();
    });
  }

  submit(write: Write): Promise<Committed> {
    this.texts.flush(); // What was typed before comes before.
    this.#checkCanQueue();
    if (this.#promises.has(write.id)) {
      throw new HubError(
        "IDEMPOTENCY_CONFLICT",
        `a command with the key ${quoted(write.id)} is still pending. Wait for it, or use another key`,
      );
    }
    const promise = new Promise<Committed>((resolve, reject) => {
      this.#promises.set(write.id, { resolve, reject });
    });
    this.#queue(write);
    return promise;
  }

  can(direction: Direction): boolean {
    return this.texts.hasUnsent ? direction === "undo" : !this.ended && this.replica.can(direction);
  }

  /**
   * Naming the step keeps an undo from taking an earlier one, should this one be refused. An
   * identity's other sessions share its stack, so there the hub knows best what is on top.
   */
  nextStep(direction: Direction): string[] | undefined {
    this.texts.flush();
    const { steps, deeper } = this.replica.stacks();
    const [top, isOwn] = [steps[direction].at(-1), this.replica.undo.stack !== undefined];
    if (isOwn && !top && !deeper[direction])
      throw new HubError("NOTHING_TO_UNDO", `there is nothing to ${direction}`);
    return isOwn || top?.version === null || top?.records?.length === 0 ? top?.ids : undefined;
  }

  /** Waits until the replica holds everything up to `version`. */
  waitForVersion(version: number): Promise<void> {
    return this.until(() => this.replica.meta.version >= version);
  }

  async takeOver(identityId: string, how: "send" | "discard"): Promise<void> {
    await this.#persistence?.takeOver(identityId, how);
  }

  resyncedEvent(reason: string, cause?: string): HubEvent {
    const { version, slug } = this.replica.meta;
    const envelope = { id: newId(), ts: Date.now() / 1000, version, workspace_id: slug, actor: "" };
    const payload = { reason, ...(cause && { cause }) };
    return { ...envelope, type: "Resynced", payload, causation_id: null };
  }

  override hello(): wire.Hello {
    const [{ create, name }, { stack }] = [this.#options, this.replica.undo];
    const depths = (stack === undefined && !this.id) || undefined;
    const resume = this.replica.resumePoint();
    const saved = this.replica.hasState
      ? this.replica.meta.version
      : this.#persistence?.savedVersion;
    return {
      type: "hello",
      create,
      name,
      texts: true,
      edits: true,
      stack,
      depths,
      resume,
      saved_version: resume ? undefined : saved,
    };
  }

  override receive(frame: wire.HubFrame): void {
    const [identityId, { title }] = [this.identity.id, this.replica.meta];
    super.receive(frame);
    if ("requestId" in frame) return;
    if (frame.type === "presence") {
      this.presence.receive(frame, this.id);
      this.listeners.emit("peers", this.presence.peers);
      return;
    }
    if (frame.type === "welcome") this.#welcomed(identityId);
    this.replica.receive(frame);
    this.#update();
    if (frame.type === "signal") this.listeners.emit("signal", frame);
    if (title === this.replica.meta.title) return;
    if (frame.type === "signal") this.#persistence?.saveState();
    this.listeners.emit("meta", this.replica.meta);
  }

  override disconnected(): void {
    super.disconnected();
    this.#persistence?.flush();
    this.replica.disconnected();
    this.presence.disconnected();
    const saved = this.#persistence?.savedState;
    if (saved && !this.replica.hasState) {
      this.identity = saved.identity;
      this.#becomeUndoActor();
      this.replica.load(saved);
      void this.#persistence?.restoreCommands();
    }
    this.#persistence?.releaseSavedState();
    this.#update();
    this.listeners.emit("peers", this.presence.peers);
  }

  protected override end(error: HubError): void {
    if (ACCESS_LOST.test(error.code)) this.#persistence?.deleteState();
    this.texts.flush();
    if (error.code === "WORKSPACE_NOT_FOUND") {
      for (const write of [...this.replica.pending.values()])
        this.#emitMessage({ kind: "refused", write, error });
      // Otherwise they would be sent to the next workspace that takes this slug.
      this.#persistence?.removeCommands([...this.replica.pending.keys()]);
    }
    this.#persistence?.close();
    clearTimeout(this.#retryTimer);
    this.presence.disconnected();
    this.replica.disconnected();
    this.#abandon(error);
    super.end(error);
    this.#update();
  }

  #checkCanQueue(): void {
    if (this.ended) throw this.ended;
    if (this.replica.pending.size >= MAX_PENDING) {
      throw limitExceeded("max_pending", MAX_PENDING, "too many writes are waiting for the hub");
    }
  }

  #useOwnUndoStack(): void {
    const [{ undo }, saved] = [this.replica, this.#persistence?.takeUndo()];
    undo.stack = saved?.stack ?? shortId();
    [undo.actor, undo.stacks] = [saved?.holder, new UndoStacks(saved?.stacks)];
  }

  #becomeUndoActor(): void {
    const { undo } = this.replica;
    if (undo.actor !== this.identity.id)
      [undo.actor, undo.stacks] = [this.identity.id, new UndoStacks()];
  }

  #queue(given: Write): void {
    this.#checkCanQueue();
    const { stack } = this.replica.undo;
    const write = stack === undefined ? given : { ...given, stack };
    this.#persistence?.addCommand(write);
    this.replica.submit(write);
    this.#update();
  }

  #welcomed(previousIdentityId: string): void {
    if (previousIdentityId !== this.identity.id && this.replica.hasState) {
      // The pending commands stay stored for their author, and are not sent in another's name.
      this.#abandon(
        new HubError("CLOSED", "the write was not sent, because another identity has signed in"),
      );
    }
    this.#becomeUndoActor();
    this.#persistence?.saveStateWhenLive();
    this.presence.welcomed();
    void this.#persistence?.restoreCommands();
  }

  #abandon(error: HubError): void {
    this.replica.abandon();
    this.texts.abandon();
    for (const promise of this.#promises.values()) promise.reject(error);
    this.#promises.clear();
  }

  /** Send what is due, show the new state, and only then tell the listeners. */
  #update(): void {
    const { replica } = this;
    for (const frame of replica.takeFrames()) this.#send(frame);
    const received = replica.takeMessages();
    const settledIds = this.#settle(received);
    this.#persistence?.follow(received, settledIds);
    if (!this.#persistence?.isRestoring) replica.redacted = null;
    const messages = this.texts.follow(received);
    const changes = this.view.follow(replica.view());
    if (changes) {
      this.view.emit(changes);
      this.listeners.emit("change", changes);
    }
    for (const each of messages) this.#emitMessage(each);
    this.#emitStatus();
    this.changed.notify();
    if (replica.needsRetry && this.#retryTimer === undefined) this.#scheduleRetry();
  }

  /** Typing, and what was queued under other limits, may be too large for the hub. */
  #send(frame: wire.ClientFrame): void {
    try {
      this.transport.send(frame);
    } catch (error) {
      if (frame.type !== "command" || !(error instanceof HubError)) throw error;
      const { code, message, details } = error as Pick<wire.Reject, "code" | "message" | "details">;
      this.replica.receive({
        type: "reject",
        id: frame.id,
        code,
        message,
        details,
        retryable: false,
      });
    }
  }

  #emitStatus(): void {
    const { pending, retryableRefusal } = this.replica;
    const [oldest] = pending.keys();
    if (retryableRefusal && oldest) this.#deferred = { id: oldest, error: retryableRefusal };
    const summary = JSON.stringify([this.status, pending.size, this.identity, this.deferral?.code]);
    if (summary !== this.#lastStatus) {
      this.#lastStatus = summary;
      this.listeners.emit("status", this.status);
    }
    const [canUndo, canRedo] = [this.can("undo"), this.can("redo")];
    if (canUndo !== this.#lastUndoState.canUndo || canRedo !== this.#lastUndoState.canRedo) {
      this.#lastUndoState = { canUndo, canRedo };
      this.listeners.emit("undo", this.#lastUndoState);
    }
  }

  /** Settles the promises of the commands that were answered, and returns their ids. */
  #settle(messages: ReplicaMessage[]): string[] {
    const ids: string[] = [];
    for (const each of messages) {
      if (each.kind !== "committed" && each.kind !== "refused") continue;
      const { id } = each.kind === "committed" ? each.committed : each.write;
      if (each.kind === "committed") this.#promises.get(id)?.resolve(each.committed);
      else this.#promises.get(id)?.reject(each.error);
      this.#promises.delete(id);
      this.#retries.reset();
      ids.push(id);
    }
    return ids;
  }

  #emitMessage(message: ReplicaMessage): void {
    if (message.kind === "event") this.listeners.emit("event", message.event);
    if (message.kind === "resynced")
      this.listeners.emit("event", this.resyncedEvent(message.reason, message.cause));
    if (message.kind === "redacted") this.#emitOnceOpen("redacted", message.items);
    if (message.kind !== "refused") return;
    const { write: command, error } = message;
    this.#emitOnceOpen("refused", { command, error, typed: this.texts.typedBy(command) });
  }

  /** Nobody can listen before `connect` has returned. */
  #emitOnceOpen<Name extends keyof ClientEvents>(name: Name, value: ClientEvents[Name]): void {
    if (this.#isOpen || this.ended) this.listeners.emit(name, value);
    else this.#early.push(() => this.listeners.emit(name, value));
  }

  #scheduleRetry(): void {
    const delay = this.#retries.nextDelay();
    if (delay === null) {
      this.failed(this.replica.retryableRefusal as HubError);
      return;
    }
    this.#retryTimer = setTimeout(() => {
      this.#retryTimer = undefined;
      if (this.replica.needsRetry) this.replica.retry();
      this.#update();
    }, delay);
  }
}
