// Joins a replica to a session: promises for writes, listeners for news, and the shelf.

import { Backoff } from "./backoff.ts";
import { Emitter } from "./emitter.ts";
import { HubError, pastLimit, quoted } from "./errors.ts";
import type { ConnectionOptions } from "./link.ts";
import type { Command, Committed, HubEvent, WorkspaceMeta } from "./model.ts";
import { type Peer, Presence } from "./presence.ts";
import { type News, Replica, type Write } from "./replica.ts";
import { Session } from "./session.ts";
import type { Saved, Shelf } from "./shelf.ts";
import { loadYjs, Texts } from "./texts.ts";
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
  /** A command was rolled back. It may be one from before a reload, which has no promise. */
  refused: { command: Command; error: HubError };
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
  readonly #promises = new Map<string, Promised>();
  readonly #retries: Backoff;
  #retryTimer: ReturnType<typeof setTimeout> | undefined;
  #saved: Saved | undefined;
  // While the shelf is being read: the commands that have been settled since.
  #settledMeanwhile: Set<string> | null = null;
  #isRestoring = false;
  #mustSaveState = false;
  #told = "";

  constructor(url: string, options: ClientOptions, shelf: Shelf | null) {
    super(url, options);
    this.#options = options;
    this.#shelf = shelf;
    this.#retries = new Backoff(options.giveUpAfter);
    this.presence = new Presence(this.link, options.name === undefined ? null : {});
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
    const { create, name } = this.#options;
    return {
      type: "hello",
      create,
      name,
      texts: true,
      edits: true,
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
    if (title !== this.replica.meta.title) this.listeners.emit("meta", this.replica.meta);
  }

  override disconnected(): void {
    super.disconnected();
    if (this.replica.isLive) this.#saveState();
    this.replica.disconnected();
    this.presence.disconnected();
    if (this.#saved && !this.replica.hasState) {
      this.identity = this.#saved.identity;
      this.replica.load(this.#saved);
      void this.#restore();
    }
    this.#saved = undefined;
    this.#update();
    this.listeners.emit("peers", this.presence.peers);
  }

  protected override end(error: HubError): void {
    if (ACCESS_LOST.test(error.code)) void this.#shelf?.saveState(null);
    else if (this.replica.isLive) this.#saveState();
    // They would land in the next workspace to take this slug.
    if (error.code === "WORKSPACE_NOT_FOUND")
      void this.#shelf?.drop([...this.replica.pending.keys()]);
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

  #queue(write: Write): void {
    this.#checkRoom();
    void this.#shelf?.keep(this.identity.id, write);
    this.replica.submit(write);
    this.#update();
  }

  #welcomed(formerHolder: string): void {
    if (formerHolder !== this.identity.id && this.replica.hasState) {
      // They stay on the shelf for whoever made them, and are not sent in another's name.
      this.#abandon(new HubError("CLOSED", "another identity has signed in"));
    }
    this.#mustSaveState = true;
    this.presence.welcomed();
    void this.#restore();
  }

  /** Take on what this identity left on the shelf: before a reload, or in another tab. */
  async #restore(): Promise<void> {
    if (!this.#shelf) return;
    const settled = new Set<string>();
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
      if (yjs) this.texts.adopt(write, yjs);
      this.replica.adopt({ ...write, ack: true });
    }
    this.#settledMeanwhile = null;
    this.#isRestoring = false;
    this.#update();
  }

  #saveState(): void {
    void this.#shelf?.saveState({ ...this.replica.save(), identity: this.identity });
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
    if (this.#mustSaveState && replica.isLive) {
      this.#mustSaveState = false;
      this.#saved = undefined;
      this.#saveState();
    }
    for (const frame of replica.takeFrames()) this.#send(frame);
    const allNews = replica.takeNews();
    this.#settle(allNews);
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
    if (ids.length) void this.#shelf?.drop(ids);
  }

  #announce(news: News): void {
    if (news.kind === "event") this.listeners.emit("event", news.event);
    if (news.kind === "resynced") this.listeners.emit("event", this.resyncedEvent(news.reason));
    if (news.kind === "refused")
      this.listeners.emit("refused", { command: news.write, error: news.error });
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
