// The texts that a client has open, or has typing pending in.

import { textToEdit } from "./decide.ts";
import { changeBetween, isInsidePair, lengthOf, type TextChange, textIn } from "./deltas.ts";
import { Emitter, type Unsubscribe } from "./emitter.ts";
import { HubError, invalid, limitExceeded } from "./errors.ts";
import { dataEdited } from "./evolve.ts";
import type { RedactedWords } from "./redactions.ts";
import { type ConfirmedState, Replica, type ReplicaMessage } from "./replica.ts";
import type { TextDocument } from "./text-document.ts";
import type { Change, Write } from "./types.ts";
import { newId } from "./values.ts";
import type * as wire from "./wire.ts";
import type { Workspace } from "./workspace.ts";

/** A text that others may be typing in too. Its positions are indexes of a JavaScript string. */
export interface SharedText {
  readonly value: string;
  /**
   * Apply changes, given in order. Each one's positions refer to the text before any of them. Edits
   * with the same `series` are undone as one step. By default, a pause starts a new series.
   */
  edit(changes: readonly TextChange[], options?: { series?: string }): void;
  /** Listen to every change, except those made through this object. */
  onChange(listener: (changes: readonly TextChange[]) => void): Unsubscribe;
  /** Get an anchor: a position that moves with its character, and that any client can resolve. */
  anchorAt(index: number): string;
  /** The present index of an anchor, or null if its character has not arrived yet. */
  indexOf(anchor: string): number | null;
  close(): void;
}

/** A text as its author last saw it. */
export interface Typed {
  id: string;
  field: string;
  text: string;
}

/** What one of our commands did to a text. */
interface TypedChange extends TextChange {
  id: string;
  field: string;
  removed: string;
}

type Yjs = Awaited<ReturnType<typeof loadYjs>>;

interface OpenText {
  id: string;
  field: string;
  document: TextDocument;
  users: number;
  listeners: Emitter<{ change: { changes: readonly TextChange[]; source?: SharedText } }>;
  series: string;
  typedAt: number;
  /** For typing from before a reload: the document that it was done in. */
  original?: TextDocument;
}

const BATCH_MS = 20;
// With this many writes waiting, as after long offline, typing goes in fewer and larger ones.
const BACKLOG_SIZE = 1000;
const BACKLOG_BATCH_MS = 1000;
const PAUSE_MS = 2000;
const MAX_TEXT_LENGTH = 1_000_000;
const MAX_LOG_LENGTH = 256;

export function loadYjs() {
  return import("./text-document.ts");
}

/** Fetch the code that `openText` needs now, so that a text can be opened later while offline. */
export async function preloadText(): Promise<void> {
  await loadYjs();
}

export class Texts {
  readonly #replica: Replica;
  readonly #send: (write: Write) => void;
  readonly #onTyping: () => void;
  readonly #entries = new Map<string, OpenText>();
  // By command id, for as long as it is pending.
  readonly #typing = new Map<string, TypedChange>();
  // For typing from before a reload whose document is gone: the words so far, by text.
  readonly #orphanedTyping = new Map<string, string>();
  // By command id, for typing that a redaction has refused: its text, with blanks.
  #redactedTyping = new Map<string, string>();
  #corrections: Write[] = [];
  #wasLive = false;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(replica: Replica, send: (write: Write) => void, onTyping: () => void) {
    this.#replica = replica;
    this.#send = send;
    this.#onTyping = onTyping;
    replica.predict = (write, state) => this.#predict(write, state);
  }

  get hasUnsent(): boolean {
    const hasTyping = [...this.#entries.values()].some(({ document }) => document.hasUnsent);
    return hasTyping || this.#corrections.length > 0;
  }

  async open(id: string, field: string): Promise<SharedText> {
    const entry = this.#entryOf(id, field, await loadYjs());
    const { document, listeners } = entry;
    this.#followCanvas(entry);
    const stops: Unsubscribe[] = [];
    let isOpen = true;
    entry.users++;
    const shared: SharedText = {
      get value() {
        return document.value;
      },
      edit: (changes, { series } = {}) => {
        if (!isOpen) throw new HubError("CLOSED", "the text is closed");
        this.#type(entry, changes, series);
        listeners.emit("change", { changes, source: shared });
      },
      onChange(listener) {
        const stop = listeners.on("change", ({ changes, source }) => {
          if (source !== shared) listener(changes);
        });
        stops.push(stop);
        return stop;
      },
      anchorAt: (index) => document.anchorAt(index),
      indexOf: (anchor) => document.indexOf(anchor),
      close: () => {
        if (isOpen) entry.users--;
        isOpen = false;
        for (const stop of stops) stop();
        this.flush();
      },
    };
    return shared;
  }

  /**
   * Typing from before a reload, or from another tab. `saved` is the canvas that it was done on.
   */
  adopt(write: Write, yjs: Yjs, saved: ConfirmedState | undefined): void {
    if (write.name !== "edit_text") return;
    const { id, field, update, seed } = write.payload;
    const key = keyOf(id, field);
    try {
      let source = this.#replica;
      // The hub's document ends with its node, and with a redaction.
      const isGone =
        !source.view().nodes.has(id) || source.redacted?.concerns({ kind: "node", id });
      if (saved && !this.#entries.has(key) && isGone) {
        source = new Replica();
        source.load(saved);
      }
      const entry = this.#entryOf(id, field, yjs, source);
      const { document } = entry;
      const before = seed != null && document.isIdle ? seed : document.value;
      document.adopt(write.id, write.payload);
      if (document.owns(write.id)) this.#recordTyping(write.id, id, field, before, document.value);
      if (saved && this.#replica.isLive) this.#replayOnSaved(entry, write, yjs, saved);
    } catch {
      // Its node is gone, or it cannot be read. The hub will say so.
    }
    try {
      if (!this.#ownerOf(write.id))
        this.#orphanedTyping.set(
          key,
          (this.#orphanedTyping.get(key) ?? seed ?? "") + yjs.textInsertedBy(update),
        );
    } catch {}
  }

  /** What a command that was refused would have made of a text. */
  typedBy({ id: commandId, name, payload }: Write): Typed | undefined {
    if (name !== "edit_text" && name !== "replace_text") return undefined;
    const [id, field] = [payload.id, payload.field ?? "text"];
    const key = keyOf(id, field);
    const blanked = this.#redactedTyping.get(commandId);
    if (blanked !== undefined) return { id, field, text: blanked };
    const own = name === "replace_text" ? payload.text : this.#orphanedTyping.get(key);
    const shown = this.#entries.get(key)?.document.value;
    const text = this.#ownerOf(commandId) ? shown : (own ?? shown);
    return text === undefined ? undefined : { id, field, text };
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const { id: node, field, document, series } of [...this.#entries.values()]) {
      const id = newId();
      try {
        document.takeUnsent(id, (command, before) => {
          this.#recordTyping(id, node, field, before, document.value);
          this.#send({ ...command, id, series });
        });
      } catch (error) {
        this.#typing.delete(id);
        if ((error as HubError).code === "LIMIT_EXCEEDED") this.#flushSoon();
      }
    }
    for (const write of this.#corrections.splice(0)) {
      try {
        this.#send(write);
      } catch (error) {
        if ((error as HubError).code !== "LIMIT_EXCEEDED") continue;
        this.#corrections.push(write);
        this.#flushSoon();
      }
    }
  }

  /** Returns the messages, without the refusals of typing that will be sent again as plain text. */
  follow(messages: ReplicaMessage[]): ReplicaMessage[] {
    this.#discardRedacted(messages);
    const kept = messages.filter((each) => {
      if (each.kind === "event" && each.event.type === "TextEdited") {
        this.#compact(each.event.payload as unknown as wire.TextEdit);
      }
      if (each.kind !== "committed" && each.kind !== "refused") return true;
      const { id } = each.kind === "committed" ? each.committed : each.write;
      this.#typing.delete(id);
      const willBeResent = this.#ownerOf(id)?.document.settle(id, each.kind === "committed");
      return each.kind === "committed" || !willBeResent;
    });
    for (const [key, entry] of this.#entries) {
      const { document, users } = entry;
      this.#followCanvas(entry);
      if (this.#replica.isLive) this.#queueCorrection(entry);
      if (document.hasUnsent) this.#flushSoon();
      else if (!users && document.isIdle) this.#entries.delete(key);
    }
    this.#wasLive = this.#replica.isLive;
    return kept;
  }

  /** Give up what was typed, as when the client ends. */
  abandon(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const each of [this.#entries, this.#typing, this.#orphanedTyping]) each.clear();
    this.#corrections = [];
  }

  #discardRedacted(messages: ReplicaMessage[]): void {
    const refusals = messages.flatMap((each) =>
      each.kind === "refused" && each.redacted ? { ...each, words: each.redacted } : [],
    );
    if (!refusals.length) return;
    this.#redactedTyping = new Map();
    const texts = refusals.flatMap(({ write, words }) => this.#blank(write, words) ?? []);
    for (const key of texts) {
      const entry = this.#entries.get(key);
      entry?.document.discardTyping();
      if (entry) entry.original = undefined;
      this.#orphanedTyping.delete(key);
    }
  }

  /** Returns the key of the text, if the command is typing. */
  #blank(write: Write, words: RedactedWords): string | undefined {
    const typed = this.typedBy(write);
    if (!typed) return undefined;
    const text = words.blank({ kind: "node", id: typed.id }, typed.text);
    this.#redactedTyping.set(write.id, text);
    return keyOf(typed.id, typed.field);
  }

  #followCanvas({ id, field, document }: OpenText): void {
    const shown = () => {
      const node = this.#replica.view().nodes.get(id);
      return node ? textIn(node.data, field) : null;
    };
    const log = this.#replica.texts.get(id, field);
    if (!this.#wasLive) document.noteOfflineTyping(log);
    document.follow(log, shown, this.#replica.isUndoing);
  }

  /** The hub's text may have changed since this typing, so rebuild the one that its author saw. */
  #replayOnSaved(entry: OpenText, write: Write, yjs: Yjs, saved: ConfirmedState): void {
    const { id, field, document } = entry;
    if (!entry.original) {
      const source = new Replica();
      source.load(saved);
      const plain = textToEdit(source.view(), id, field);
      entry.original = new yjs.TextDocument(id, field, source.texts.get(id, field), plain);
    }
    entry.original.adopt(write.id, write.payload as wire.EditText);
    if (entry.original.owns(write.id)) document.noteOfflineTypingIn(entry.original);
  }

  #queueCorrection(entry: OpenText): void {
    entry.original = undefined;
    const command = entry.document.takeCorrection();
    if (!command) return;
    // In the series of the typing, so that both are undone as one step.
    const typed = [...this.#replica.pending.values()].findLast(({ id }) => entry.document.owns(id));
    const series = entry.document.hasUnsent ? entry.series : typed?.series;
    this.#corrections.push({ ...command, id: newId(), series });
    this.#flushSoon();
  }

  #recordTyping(commandId: string, id: string, field: string, before: string, after: string): void {
    const change = changeBetween(before, after);
    this.#typing.set(commandId, {
      id,
      field,
      ...change,
      removed: before.slice(change.from, change.to),
    });
  }

  #entryOf(id: string, field: string, yjs: Yjs, source = this.#replica): OpenText {
    const key = keyOf(id, field);
    let entry = this.#entries.get(key);
    if (!entry) {
      const plain = textToEdit(source.view(), id, field);
      const document = new yjs.TextDocument(id, field, source.texts.get(id, field), plain);
      const listeners: OpenText["listeners"] = new Emitter();
      document.onChange = (changes) => listeners.emit("change", { changes });
      entry = { id, field, document, listeners, users: 0, series: newId(), typedAt: 0 };
      this.#entries.set(key, entry);
    }
    return entry;
  }

  #type(entry: OpenText, changes: readonly TextChange[], given?: string): void {
    if (![...this.#entries.values()].includes(entry))
      throw new HubError("CLOSED", "the client is closed");
    check(entry.document.value, changes);
    const series = given ?? (Date.now() - entry.typedAt < PAUSE_MS ? entry.series : newId());
    if (series !== entry.series) this.flush();
    [entry.series, entry.typedAt] = [series, Date.now()];
    entry.document.type(changes);
    this.#flushSoon();
    this.#onTyping();
  }

  #flushSoon(): void {
    const delay = this.#replica.pending.size < BACKLOG_SIZE ? BATCH_MS : BACKLOG_BATCH_MS;
    this.#timer ??= setTimeout(() => this.flush(), delay);
  }

  #ownerOf(commandId: string): OpenText | undefined {
    for (const entry of this.#entries.values()) if (entry.document.owns(commandId)) return entry;
    return undefined;
  }

  /** Command by command, so that each step of typing can be shown undone. */
  #predict(write: Write, state: Workspace): Change[] | undefined {
    const typing = this.#typing.get(write.id);
    if (!typing) return undefined;
    const { id, field, from, to, insert, removed } = typing;
    const [old, document] = [
      textToEdit(state, id, field),
      this.#entries.get(keyOf(id, field))?.document,
    ];
    const fits = to <= old.length && old.slice(from, to) === removed;
    const estimate = fits ? old.slice(0, from) + insert + old.slice(to) : old;
    const value = document?.endsWith(write.id) ? document.value : estimate;
    return [dataEdited("node", id, [{ op: "set", path: [field], value, merged: true }])];
  }

  #compact({ id, field }: wire.TextEdit): void {
    const isLong = () => (this.#replica.texts.get(id, field)?.length ?? 0) >= MAX_LOG_LENGTH;
    if (!isLong()) return;
    loadYjs()
      .then(({ compacted }) => {
        const { texts } = this.#replica;
        if (isLong()) texts.set(id, field, [compacted(texts.get(id, field) ?? [])]);
      })
      .catch(() => {}); // The next edit tries again.
  }
}

function keyOf(id: string, field: string): string {
  return JSON.stringify([id, field]);
}

function check(text: string, changes: readonly TextChange[]): void {
  let [at, growth] = [0, 0];
  for (const { from, to, insert } of changes) {
    if (
      !(
        Number.isInteger(from) &&
        Number.isInteger(to) &&
        at <= from &&
        from <= to &&
        to <= text.length
      )
    ) {
      throw invalid(
        `${from} to ${to} is not a valid range. Changes must be in order, must not overlap, and must lie within the ${text.length} characters of the text`,
      );
    }
    if (isInsidePair(text, from) || isInsidePair(text, to) || !insert.isWellFormed()) {
      throw invalid("a change must not cut a character, such as an emoji, in two");
    }
    at = to;
    growth += lengthOf(insert) - lengthOf(text.slice(from, to));
  }
  if (text.length + growth > MAX_TEXT_LENGTH && lengthOf(text) + growth > MAX_TEXT_LENGTH) {
    throw limitExceeded("max_text_length", MAX_TEXT_LENGTH, "the text is too long to merge");
  }
}
