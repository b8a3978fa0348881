// Joins a replica to a session: promises for writes, listeners for news, and the shelf.

import { Backoff } from "./backoff.ts";
import { CopyKeeper } from "./copy-keeper.ts";
import { Emitter } from "./emitter.ts";
import { HubError, invalid, pastLimit, quoted } from "./errors.ts";
import type { ConnectionOptions } from "./link.ts";
import { type Peer, Presence } from "./presence.ts";
import { type News, Replica, type Write } from "./replica.ts";
import { Session } from "./session.ts";
import type { Saved, Shelf } from "./shelf.ts";
import { leaveTabUndo, takeTabUndo } from "./tab-undo.ts";
import { shortId } from "./table.ts";
import { loadYjs, Texts, type Typed } from "./texts.ts";
import type { Command, Committed, HubEvent, WorkspaceMeta } from "./types.ts";
import { Stacks, type Way } from "./undo.ts";
import { newId } from "./values.ts";
import { type Changes, View } from "./view.ts";
import type * as wire from "./wire.ts";

const MAX_PENDING = 10_000;
const ACCESS_LOST = /^(UNAUTHENTICATED|TOKEN_|ACCESS_DENIED|WORKSPACE_NOT_FOUND)/;

export interface ClientOptions extends ConnectionOptions {
  /** Make the workspace if it is missing. */
  create?: boolean;
  /** Shown to peers. */
  name?: string;
  /** False keeps pending commands, and the copy of the canvas, out of IndexedDB. */
  persist?: boolean;
  /**
   * With "session", `undo` takes back only what this client did, and in a browser what its tab did
   * before a reload. By default, all sessions of an identity share one stack.
   */
  undoScope?: "identity" | "session";
}

export type Status = "synced" | "saving" | "offline" | "closed";

/** What `Client.on` listens for, and what each listener is given. */
export interface ClientEvents {
  /** `nodes` or `edges` changed, by anyone's edit, pending or confirmed. */
  change: Changes;
  /** A confirmed event, or one of type `Resynced` where some were skipped. */
  event: HubEvent;
  /** The status, the count of pending writes or the identity changed. */
  status: Status;
  peers: ReadonlyMap<string, Peer>;
  signal: wire.Signal;
  /** The workspace has a new title. */
  meta: WorkspaceMeta;
  /** `canUndo` or `canRedo` changed. */
  undo: { canUndo: boolean; canRedo: boolean };
  /**
   * A command was rolled back. It may be one from before a reload, which has no promise. For typing,
   * `typed` has the text as its author last saw it.
   */
  refused: { command: Command; error: HubError; typed?: Typed };
}

interface Promised {
  resolve(committed: Committed): void;
  reject(error: HubError): void;
}

export class WorkspaceSession extends Session {
  readonly replica = new Replica();
  readonly view = new View();
  readonly listeners = new Emitter<ClientEvents>();
  readonly presence: Presence;
  readonly texts = new Texts(
    this.replica,
    (write) => this.#queue(write),
    () => this.#tellStatus(),
  );
  readonly #options: ClientOptions;
  readonly #shelf: Shelf | null;
  readonly #copy: CopyKeeper | null;
  readonly #place: string;
  readonly #pageListeners = new AbortController();
  readonly #promises = new Map<string, Promised>();
  readonly #retries: Backoff;
  #retryTimer: ReturnType<typeof setTimeout> | undefined;
  #saved: Saved | undefined;
  // While the shelf is being read: the commands that have been settled since.
  #settledMeanwhile: Set<string> | null = null;
  #isRestoring = false;
  #mustSaveState = false;
  #told = "";
  #toldOfUndo = { canUndo: false, canRedo: false };

  constructor(url: string, options: ClientOptions, shelf: Shelf | null) {
    super(url, options);
    this.#options = options;
    this.#shelf = shelf;
    this.#retries = new Backoff(options.giveUpAfter);
    this.presence = new Presence(this.link, options.name === undefined ? null : {});
    this.#place = url;
    this.#copy =
      shelf && new CopyKeeper(shelf, () => ({ ...this.replica.save(), identity: this.identity }));
    const { undoScope = "identity" } = options;
    if (undoScope === "session") this.#takeUndo();
    else if (undoScope !== "identity") throw invalid('undoScope is "identity" or "session"');
    if (shelf) this.#watchPage();
  }

  get status(): Status {
    if (this.ended) return "closed";
    if (!this.replica.isLive) return "offline";
    return this.replica.pending.size || this.#isRestoring || this.texts.hasUnsent
      ? "saving"
      : "synced";
  }

  get isPersistent(): boolean {
    return this.#shelf !== null && !this.#shelf.hasFailed;
  }

  override async open(): Promise<void> {
    this.#saved = await this.#shelf?.savedState();
    if (this.#saved) this.link.persevere();
    this.link.start();
    await this.until(() => this.replica.hasState && !this.#isRestoring && !this.ended);
  }

  submit(write: Write): Promise<Committed> {
    this.texts.flush(); // What was typed before comes before.
    this.#checkRoom();
    if (this.#promises.has(write.id)) {
      throw new HubError(
        "IDEMPOTENCY_CONFLICT",
        `a command with the id ${quoted(write.id)} is pending`,
      );
    }
    const promise = new Promise<Committed>((resolve, reject) => {
      this.#promises.set(write.id, { resolve, reject });
    });
    this.#queue(write);
    return promise;
  }

  can(way: Way): boolean {
    return this.texts.hasUnsent ? way === "undo" : !this.ended && this.replica.can(way);
  }

  /**
   * Naming the step keeps an undo from taking an earlier one, should this one be refused. An
   * identity's other sessions share its stack, so there the hub knows best what is on top.
   */
  nextStep(way: Way): string[] | undefined {
    this.texts.flush();
    const { steps, deeper } = this.replica.stacks();
    const [top, isOwn] = [steps[way].at(-1), this.replica.undo.stack !== undefined];
    if (isOwn && !top && !deeper[way])
      throw new HubError("NOTHING_TO_UNDO", `there is nothing to ${way}`);
    return isOwn || top?.version === null || top?.records?.length === 0 ? top?.ids : undefined;
  }

  /** Waits until the replica holds everything up to `version`. */
  reach(version: number): Promise<void> {
    return this.until(() => this.replica.meta.version >= version);
  }

  async takeOver(holder: string, how: "send" | "discard"): Promise<void> {
    await this.#shelf?.handOver(holder, how === "send" ? this.identity.id : null);
    await this.#restore();
  }

  resyncedEvent(reason: string): HubEvent {
    const { version, slug } = this.replica.meta;
    const envelope = { id: newId(), ts: Date.now() / 1000, version, workspace_id: slug, actor: "" };
    return { ...envelope, type: "Resynced", payload: { reason }, causation_id: null };
  }

  override hello(): wire.Hello {
    const [{ create, name }, { stack }] = [this.#options, this.replica.undo];
    const depths = (stack === undefined && !this.id) || undefined;
    return {
      type: "hello",
      create,
      name,
      texts: true,
      edits: true,
      stack,
      depths,
      resume: this.replica.resumePoint(),
    };
  }

  override receive(frame: wire.HubFrame): void {
    const [holder, { title }] = [this.identity.id, this.replica.meta];
    super.receive(frame);
    if ("requestId" in frame) return;
    if (frame.type === "presence") {
      this.presence.receive(frame, this.id);
      this.listeners.emit("peers", this.presence.peers);
      return;
    }
    if (frame.type === "welcome") this.#welcomed(holder);
    this.replica.receive(frame);
    this.#update();
    if (frame.type === "signal") this.listeners.emit("signal", frame);
    if (title === this.replica.meta.title) return;
    if (frame.type === "signal") this.#copy?.saveState();
    this.listeners.emit("meta", this.replica.meta);
  }

  override disconnected(): void {
    super.disconnected();
    this.#copy?.flush();
    this.replica.disconnected();
    this.presence.disconnected();
    if (this.#saved && !this.replica.hasState) {
      this.identity = this.#saved.identity;
      this.#becomeUndoActor();
      this.replica.load(this.#saved);
      void this.#restore();
    }
    this.#saved = undefined;
    this.#update();
    this.listeners.emit("peers", this.presence.peers);
  }

  protected override end(error: HubError): void {
    if (ACCESS_LOST.test(error.code)) {
      this.#copy?.stop();
      void this.#shelf?.saveState(null);
    }
    this.texts.flush();
    if (error.code === "WORKSPACE_NOT_FOUND") {
      for (const write of [...this.replica.pending.values()])
        this.#announce({ kind: "refused", write, error });
      // They would land in the next workspace to take this slug.
      void this.#shelf?.drop([...this.replica.pending.keys()]);
    }
    this.#pageListeners.abort();
    this.#leave();
    this.#shelf?.close();
    clearTimeout(this.#retryTimer);
    this.presence.disconnected();
    this.replica.disconnected();
    this.#abandon(error);
    super.end(error);
    this.#update();
  }

  #checkRoom(): void {
    if (this.ended) throw this.ended;
    if (this.replica.pending.size >= MAX_PENDING) {
      throw pastLimit("max_pending", MAX_PENDING, "too many writes are waiting");
    }
  }

  #watchPage(): void {
    const options = { signal: this.#pageListeners.signal };
    globalThis.addEventListener?.("pagehide", () => this.#leave(), options);
    // Back from the browser's cache, the stacks are still here.
    globalThis.addEventListener?.(
      "pageshow",
      (it) => it.persisted && takeTabUndo(this.#place),
      options,
    );
  }

  #leave(): void {
    this.texts.flush();
    this.#copy?.flush();
    const { stack, actor: holder, stacks } = this.replica.undo;
    if (this.#shelf && stack && holder) leaveTabUndo(this.#place, { stack, holder, stacks });
  }

  #takeUndo(): void {
    const [{ undo }, kept] = [this.replica, this.#shelf ? takeTabUndo(this.#place) : undefined];
    undo.stack = kept?.stack ?? shortId();
    [undo.actor, undo.stacks] = [kept?.holder, new Stacks(kept?.stacks)];
  }

  #becomeUndoActor(): void {
    const { undo } = this.replica;
    if (undo.actor !== this.identity.id)
      [undo.actor, undo.stacks] = [this.identity.id, new Stacks()];
  }

  #queue(given: Write): void {
    this.#checkRoom();
    const { stack } = this.replica.undo;
    const write = stack === undefined ? given : { ...given, stack };
    void this.#shelf?.keep(this.identity.id, write);
    this.replica.submit(write);
    this.#update();
  }

  #welcomed(formerHolder: string): void {
    if (formerHolder !== this.identity.id && this.replica.hasState) {
      // They stay on the shelf for whoever made them, and are not sent in another's name.
      this.#abandon(new HubError("CLOSED", "another identity has signed in"));
    }
    this.#becomeUndoActor();
    this.#mustSaveState = true;
    this.presence.welcomed();
    void this.#restore();
  }

  /** Take on what this identity left on the shelf: before a reload, or in another tab. */
  async #restore(): Promise<void> {
    if (!this.#shelf) return;
    const [settled, saved] = [new Set<string>(), this.#saved];
    const landed = new Set(saved?.events?.map(({ id }) => id));
    this.#settledMeanwhile = settled;
    this.#isRestoring = true;
    const writes = await this.#shelf.writesOf(this.identity.id);
    // Typing is laid over its text's document, which comes with the state.
    if (writes.length) await this.until(() => this.replica.hasState || this.ended !== null);
    const hasTyping = writes.some(({ name }) => name === "edit_text");
    const yjs = hasTyping ? await loadYjs().catch(() => null) : null;
    if (this.#settledMeanwhile !== settled || this.ended) return;
    for (const write of writes) {
      const isKnown = this.replica.pending.has(write.id) || settled.has(write.id);
      if (isKnown) continue;
      if (yjs) this.texts.adopt(write, yjs, saved);
      this.replica.adopt({ ...write, ack: true }, { isSeen: landed.has(write.id) });
    }
    this.#settledMeanwhile = null;
    this.#isRestoring = false;
    this.#update();
  }

  #abandon(error: HubError): void {
    this.replica.abandon();
    this.texts.abandon();
    for (const promised of this.#promises.values()) promised.reject(error);
    this.#promises.clear();
  }

  /** Send what is due, show the new state, and only then tell the listeners. */
  #update(): void {
    const { replica } = this;
    for (const frame of replica.takeFrames()) this.#send(frame);
    const allNews = replica.takeNews();
    for (const each of allNews) {
      if (each.kind === "event") this.#copy?.add(each.event);
      if (each.kind === "resynced") this.#mustSaveState = true;
    }
    this.#settle(allNews);
    if (this.#mustSaveState && replica.isLive) {
      this.#mustSaveState = false;
      this.#saved = undefined;
      this.#copy?.saveState();
    }
    const news = this.texts.follow(allNews);
    const changes = this.view.follow(replica.view());
    if (changes) {
      this.view.tell(changes);
      this.listeners.emit("change", changes);
    }
    for (const each of news) this.#announce(each);
    this.#tellStatus();
    this.changed.notify();
    if (replica.needsRetry && this.#retryTimer === undefined) this.#scheduleRetry();
  }

  /** Typing, and what was queued under other limits, may be too large for the hub. */
  #send(frame: wire.ClientFrame): void {
    try {
      this.link.send(frame);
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

  #tellStatus(): void {
    const standing = JSON.stringify([this.status, this.replica.pending.size, this.identity]);
    if (standing !== this.#told) {
      this.#told = standing;
      this.listeners.emit("status", this.status);
    }
    const [canUndo, canRedo] = [this.can("undo"), this.can("redo")];
    if (canUndo !== this.#toldOfUndo.canUndo || canRedo !== this.#toldOfUndo.canRedo) {
      this.#toldOfUndo = { canUndo, canRedo };
      this.listeners.emit("undo", this.#toldOfUndo);
    }
  }

  #settle(news: News[]): void {
    const ids: string[] = [];
    for (const each of news) {
      if (each.kind !== "committed" && each.kind !== "refused") continue;
      const { id } = each.kind === "committed" ? each.committed : each.write;
      if (each.kind === "committed") this.#promises.get(id)?.resolve(each.committed);
      else this.#promises.get(id)?.reject(each.error);
      this.#promises.delete(id);
      this.#settledMeanwhile?.add(id);
      this.#retries.reset();
      ids.push(id);
    }
    if (!ids.length) return;
    this.#copy?.saveEvents(); // So that the copy has what is called saved.
    void this.#shelf?.drop(ids);
  }

  #announce(news: News): void {
    if (news.kind === "event") this.listeners.emit("event", news.event);
    if (news.kind === "resynced") this.listeners.emit("event", this.resyncedEvent(news.reason));
    if (news.kind !== "refused") return;
    const { write: command, error } = news;
    this.listeners.emit("refused", { command, error, typed: this.texts.typedBy(command) });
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
