// Keeps a waiting command from bringing back what a redaction has destroyed.

import { HubError } from "./errors.ts";
import type { Command, JsonObject } from "./types.ts";
import { isObject } from "./values.ts";
import type * as wire from "./wire.ts";
import type { Workspace } from "./workspace.ts";

export type RedactedItem = wire.RedactedItem;

type Subject = Pick<RedactedItem, "kind" | "id">;

const WORD = /[\p{L}\p{N}]+/gu;
const CONTENT = ["label", "label_base", "data", "edits", "text", "base", "seed", "reason"];
// A shorter word is in too many others to be looked for inside them.
const MIN_PART = 4;
const BLANK = "…";

/** The words that the redacted items have in a client's `old` copy, and no longer have. */
export class RedactedWords {
  readonly #gone = new Map<string, Set<string>>();
  readonly #old: Workspace;

  constructor(items: readonly RedactedItem[], old: Workspace, now: Workspace) {
    this.#old = old;
    for (const item of items) {
      const kept = wordsOf(now, item);
      this.#gone.set(keyOf(item), new Set([...wordsOf(old, item)].filter((it) => !kept.has(it))));
    }
  }

  concerns(subject: Subject): boolean {
    return this.#gone.has(keyOf(subject));
  }

  /** For a command that repeats any of them in its item. */
  refusal(command: Command): HubError | undefined {
    if (command.name === "batch")
      return command.payload.commands.map((each) => this.refusal(each)).find(Boolean);
    const subject = subjectOf(command);
    const gone = this.#gone.get(keyOf(subject));
    if (!gone?.size) return undefined;
    const content = CONTENT.map((field) => (command.payload as JsonObject)[field]);
    // Typing names only its own characters, but is merged with the whole text that it was done in.
    if (command.name === "edit_text")
      content.push(this.#old.nodes.get(subject.id)?.data[command.payload.field]);
    if (![...wordsIn(content)].some((word) => isAmong(word, gone))) return undefined;
    const message = `The ${subject.kind} was redacted, and this edit repeats text that it no longer has.`;
    return new HubError("REFUSED", message, { redacted: subject.id });
  }

  /** The command with those words blanked out, so that the rest can be offered to its author. */
  blanked<Given extends Command>(command: Given): Given {
    const payload: JsonObject = { ...command.payload };
    if (command.name === "batch")
      payload.commands = command.payload.commands.map((each) => this.blanked(each));
    for (const field of CONTENT.filter((each) => each in payload))
      payload[field] = mapStrings(payload[field], (it) => this.blank(subjectOf(command), it));
    return { ...command, payload };
  }

  blank(subject: Subject, text: string): string {
    const gone = this.#gone.get(keyOf(subject));
    return gone ? text.replace(WORD, (word) => (isAmong(word, gone) ? BLANK : word)) : text;
  }
}

function keyOf({ kind, id }: Subject): string {
  return `${kind} ${id}`;
}

function subjectOf({ name, payload }: Command): Subject {
  return { kind: name.includes("edge") ? "edge" : "node", id: String((payload as JsonObject).id) };
}

function isAmong(word: string, words: ReadonlySet<string>): boolean {
  if (words.has(word)) return true;
  if (word.length <= MIN_PART) return false;
  for (const each of words) if (each.length >= MIN_PART && word.includes(each)) return true;
  return false;
}

function wordsOf(state: Workspace, { kind, id }: Subject): Set<string> {
  const item = (kind === "node" ? state.nodes : state.edges).get(id);
  return wordsIn([item?.label, item?.data]);
}

function wordsIn(value: unknown): Set<string> {
  const words = new Set<string>();
  mapStrings(value, (text) => {
    for (const word of text.match(WORD) ?? []) words.add(word);
    return text;
  });
  return words;
}

function mapStrings(value: unknown, change: (text: string) => string): unknown {
  if (typeof value === "string") return change(value);
  if (Array.isArray(value)) return value.map((each) => mapStrings(each, change));
  if (!isObject(value)) return value;
  // An edit's `op` and `path` are not content.
  const skipped = "op" in value ? ["op", "path"] : [];
  return Object.fromEntries(
    Object.entries(value).map(([key, each]) => [
      key,
      skipped.includes(key) ? each : mapStrings(each, change),
    ]),
  );
}
