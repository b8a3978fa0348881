// One text as a Yjs document: what the hub has confirmed, and our typing on top of it.
//
// The hub's document can be replaced under us, as when a node is removed and brought back. Typing
// that no longer fits is then sent as plain text, with the text that it was based on.

import { fromBase64, toBase64 } from "lib0/buffer";
import * as Y from "yjs";
import { changeBetween, type TextChange } from "./deltas.ts";
import { type MergeSide, separateNumbers } from "./number-conflicts.ts";
import type { TextLog } from "./text-logs.ts";
import type { Command } from "./types.ts";
import { crc32 } from "./values.ts";
import type * as wire from "./wire.ts";

const FIRST_SEED_CLIENT = 2 ** 32;
const TYPING = Symbol("typing");

export function compacted(log: TextLog): string {
  return toBase64(Y.encodeStateAsUpdate(documentOf(log.map(fromBase64))));
}

/** All that some updates put in, for when their document is gone. */
export function textInsertedBy(update: string): string {
  const { structs } = Y.decodeUpdate(fromBase64(update));
  const contents = structs.map((each) => (each instanceof Y.Item ? each.content : undefined));
  return contents.map((each) => (each instanceof Y.ContentString ? each.str : "")).join("");
}

export class TextDocument {
  value = "";
  /** Called with the changes that others make. */
  onChange: (changes: TextChange[]) => void = () => {};
  readonly #id: string;
  readonly #field: string;
  #shown = new Y.Doc();
  #confirmed = new Y.Doc();
  // The plain text that both began from, for as long as the hub has no document of this text.
  #seed: string | null = null;
  #log: TextLog | undefined;
  #appliedCount = 0;
  #unsent: Uint8Array[] = [];
  // By command id. One that was sent as plain text has no update.
  readonly #pending = new Map<string, Uint8Array | null>();
  // While our document is not the hub's: the text of ours that the hub has had.
  #base: string | null = null;
  // It shows an undo that the hub has yet to make.
  #isAhead = false;
  #beforeUnsent = "";
  // Our documents as they were before they met what others did while we were offline.
  #offlineState: { base: Uint8Array; mine: Uint8Array } | null = null;

  constructor(id: string, field: string, log: TextLog | undefined, plain: string) {
    this.#id = id;
    this.#field = field;
    this.#reset(log, plain);
  }

  get isIdle(): boolean {
    return !this.#pending.size && !this.hasUnsent && this.#base === null;
  }

  get hasUnsent(): boolean {
    return this.#base === null ? this.#unsent.length > 0 : this.#base !== this.value;
  }

  owns(commandId: string): boolean {
    return this.#pending.has(commandId);
  }

  /** The changes are in order, and each counts in the text as it was before any of them. */
  type(changes: readonly TextChange[]): void {
    if (!this.hasUnsent) this.#beforeUnsent = this.value;
    this.#offlineState = null; // Its author now sees the merged text.
    const text = this.#shown.getText(this.#field);
    this.#shown.transact(() => {
      for (const { from, to, insert } of [...changes].reverse()) {
        text.delete(from, to - from);
        text.insert(from, insert);
      }
    }, TYPING);
  }

  /** Whether `value` is what the text will be once this command of ours has landed. */
  endsWith(commandId: string): boolean {
    return !this.#isAhead && [...this.#pending.keys()].at(-1) === commandId;
  }

  /** The next command to send under `commandId`, if there is one now, and the text before it. */
  takeUnsent(commandId: string, send: (command: Command, before: string) => void): void {
    const [id, field, base, unsent] = [this.#id, this.#field, this.#base, this.#unsent];
    if (!this.hasUnsent || (base !== null && this.#pending.size && !this.#isAhead)) return;
    const update = base === null ? Y.mergeUpdates(unsent) : null;
    const seed = this.#pending.size ? null : this.#seed;
    this.#pending.set(commandId, update);
    this.#unsent = [];
    if (base !== null) this.#base = this.value;
    try {
      send(
        update
          ? { name: "edit_text", payload: { id, field, update: toBase64(update), seed } }
          : { name: "replace_text", payload: { id, field, text: this.value, base } },
        base ?? this.#beforeUnsent,
      );
    } catch (error) {
      this.#pending.delete(commandId);
      [this.#unsent, this.#base] = [unsent, base];
      throw error;
    }
  }

  /** Take on typing from before a reload, or from another tab, if it can be made sense of. */
  adopt(commandId: string, { update, seed }: wire.EditText): void {
    const bytes = fromBase64(update);
    if (seed != null && this.isIdle && !fits(this.#shown, [bytes])) {
      const log = this.#log;
      this.#reset(undefined, seed);
      if (log) this.#log = [];
    }
    if (fits(this.#shown, [bytes])) {
      this.#pending.set(commandId, bytes);
      Y.applyUpdate(this.#shown, bytes);
    }
  }

  /** Give up all of our typing. The next `follow` takes on the hub's text. */
  discardTyping(): void {
    this.#pending.clear();
    [this.#unsent, this.#base, this.#isAhead] = [[], this.value, false];
  }

  /** Returns true if refused typing will be sent again, so that the user need not be told. */
  settle(commandId: string, isCommitted: boolean): boolean {
    const update = this.#pending.get(commandId);
    this.#pending.delete(commandId);
    if (!update) return false;
    if (isCommitted) Y.applyUpdate(this.#confirmed, update);
    if (!isCommitted || this.#base !== null) this.#switchToPlainText();
    return true;
  }

  /**
   * `plain` gives the text as the canvas shows it, or null if the node is gone. While an undo is
   * pending, that may be a text of which the hub has no document yet, and typing goes as plain
   * text.
   */
  follow(log: TextLog | undefined, plain: () => string | null, isUndoing: boolean): void {
    if (!this.#isAhead || !isUndoing) this.#followHub(log, plain);
    const text = isUndoing && !this.hasUnsent ? plain() : null;
    if (text === null || text === this.value) return;
    this.#pending.clear();
    this.#reset(undefined, text);
    [this.#base, this.#isAhead] = [text, true];
  }

  /** Call it before following `log`, if our typing was done without seeing that. */
  noteOfflineTyping(log: TextLog | undefined): void {
    const hasUpdates = log && (log !== this.#log || log.length > this.#appliedCount);
    if (hasUpdates && !this.isIdle) this.#offlineState ??= this.#encode();
  }

  /** For typing from before a reload. `original` has it on the text that its author saw. */
  noteOfflineTypingIn(original: TextDocument): void {
    this.#offlineState = original.#encode();
  }

  /** The command that corrects the numbers that merging our offline typing has made up, if any. */
  takeCorrection(): Command | undefined {
    const before = this.#offlineState;
    this.#offlineState = null;
    if (!before || this.#base !== null) return undefined; // The hub merges plain text by itself.
    const text = separateNumbers(this.value, {
      base: this.#sideOf(before.base),
      mine: this.#sideOf(before.mine),
      theirs: this.#sideOf(Y.encodeStateAsUpdate(this.#confirmed)),
    });
    if (text === this.value) return undefined;
    // With a base, it is made only once, even if another tab sends it too.
    const payload = { id: this.#id, field: this.#field, text, base: this.value };
    return { name: "replace_text", payload };
  }

  #encode(): { base: Uint8Array; mine: Uint8Array } {
    return {
      base: Y.encodeStateAsUpdate(this.#confirmed),
      mine: Y.encodeStateAsUpdate(this.#shown),
    };
  }

  #sideOf(state: Uint8Array): MergeSide {
    const document = documentOf([state]);
    const text = document.getText(this.#field);
    const side: MergeSide = { text: text.toString(), changes: [] };
    text.observe(({ delta }) => {
      side.changes = changesOf(delta);
    });
    Y.applyUpdate(document, Y.encodeStateAsUpdate(this.#shown));
    // If a document does not lead to ours, as after a restore, nothing can be told from it.
    return text.toString() === this.value ? side : { text: this.value, changes: [] };
  }

  #followHub(log: TextLog | undefined, plain: () => string | null): void {
    if (this.#base === null && log !== this.#log) {
      if (log && this.#continuesIn(log))
        [this.#log, this.#appliedCount, this.#seed] = [log, 0, null];
      else this.#switchToPlainText();
    }
    if (this.#base === null && log) {
      for (const update of log.slice(this.#appliedCount).map(fromBase64)) {
        Y.applyUpdate(this.#confirmed, update);
        Y.applyUpdate(this.#shown, update);
      }
      this.#appliedCount = log.length;
    } else if (!this.#pending.size && !this.hasUnsent) {
      const text = plain() ?? this.value;
      if (this.#base !== null || text !== this.#seed) this.#reset(log, text);
    }
  }

  anchorAt(index: number): string {
    const text = this.#shown.getText(this.#field);
    return toBase64(
      Y.encodeRelativePosition(Y.createRelativePositionFromTypeIndex(text, index, -1)),
    );
  }

  indexOf(anchor: string): number | null {
    try {
      const position = Y.decodeRelativePosition(fromBase64(anchor));
      if ((position.tname ?? this.#field) !== this.#field) return null;
      return Y.createAbsolutePositionFromRelativePosition(position, this.#shown)?.index ?? null;
    } catch {
      return null;
    }
  }

  #switchToPlainText(): void {
    const isPlainInFlight = [...this.#pending.values()].includes(null);
    if (!isPlainInFlight) this.#base = this.#confirmed.getText(this.#field).toString();
  }

  /** Whether the hub's document has all that we know as confirmed. */
  #continuesIn(log: TextLog): boolean {
    const theirs = documentOf(log.map(fromBase64));
    const text = theirs.getText(this.#field).toString();
    const vector = toBase64(Y.encodeStateVector(theirs));
    Y.applyUpdate(theirs, Y.encodeStateAsUpdate(this.#confirmed));
    return (
      vector === toBase64(Y.encodeStateVector(theirs)) &&
      text === theirs.getText(this.#field).toString()
    );
  }

  #reset(log: TextLog | undefined, plain: string): void {
    const updates = log?.map(fromBase64) ?? [seedOf(this.#field, plain)];
    [this.#log, this.#appliedCount, this.#seed] = [log, log?.length ?? 0, log ? null : plain];
    [this.#shown, this.#confirmed] = [documentOf(updates), documentOf(updates)];
    [this.#unsent, this.#base, this.#isAhead, this.#offlineState] = [[], null, false, null];
    const [text, old] = [this.#shown.getText(this.#field), this.value];
    this.#shown.on("update", (update, origin) => origin === TYPING && this.#unsent.push(update));
    text.observe(({ delta }, { origin }) => {
      this.value = text.toString();
      if (origin !== TYPING) this.onChange(changesOf(delta));
    });
    this.value = text.toString();
    if (old !== this.value) this.onChange([changeBetween(old, this.value)]);
  }
}

function documentOf(updates: Uint8Array[]): Y.Doc {
  const document = new Y.Doc();
  document.transact(() => {
    for (const update of updates) Y.applyUpdate(document, update);
  });
  return document;
}

function fits(document: Y.Doc, updates: Uint8Array[]): boolean {
  const { store } = documentOf([Y.encodeStateAsUpdate(document), ...updates]);
  return !store.pendingStructs && !store.pendingDs;
}

/** The update that any party makes of a plain text, so that all begin with the same one. */
function seedOf(field: string, text: string): Uint8Array {
  const document = new Y.Doc();
  document.clientID = FIRST_SEED_CLIENT + crc32(text);
  document.getText(field).insert(0, text);
  return Y.encodeStateAsUpdate(document);
}

function changesOf(delta: Y.YTextEvent["delta"]): TextChange[] {
  let at = 0;
  return delta.flatMap(({ retain = 0, delete: removed = 0, insert = "" }) => {
    at += retain + removed;
    return retain ? [] : [{ from: at - removed, to: at, insert: insert as string }];
  });
}
