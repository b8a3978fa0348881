// A run as it is pieced together from signals and records, which come in any order.

import type { RunMessage, RunRecord, RunStep, RunSummary } from "@canvas-hub/client";

/** Each part is the same object until a later revision of it comes. */
export interface RunParts {
  summary: RunSummary | null;
  /** By their nodes' ids. */
  steps: ReadonlyMap<string, RunStep>;
  messages: ReadonlyMap<number, RunMessage>;
  /** What only its record has, and the revision that the run had reached when that was read. */
  read: (Pick<RunRecord, "inputs" | "outputs" | "usage"> & { revision: number }) | null;
}

export type Run = RunParts & { summary: RunSummary };

export interface RunUpdate {
  summary?: RunSummary;
  steps?: RunStep[];
  messages?: RunMessage[];
  read?: RunParts["read"];
}

export const NOTHING: RunParts = {
  summary: null,
  steps: new Map(),
  messages: new Map(),
  read: null,
};

// As many as a record has.
const MAX_MESSAGES = 50;

export function withUpdate(old: RunParts, update: RunUpdate): RunParts {
  const redacted = [update.summary, old.summary].find((each) => each?.redacted);
  if (redacted) {
    const read = { inputs: null, outputs: null, usage: {}, revision: redacted.revision };
    return { ...NOTHING, summary: redacted, read };
  }
  const isLater = update.summary && update.summary.revision > (old.summary?.revision ?? -1);
  const summary = (isLater && update.summary) || old.summary;
  let steps = merged(old.steps, update.steps ?? [], ({ node }) => node);
  if (summary && isOver(summary)) {
    // After a crash, the record may not know of a step that a signal had told of.
    const cut = [...steps.values()].filter(({ status }) => /^(running|waiting)$/.test(status));
    if (cut.length) {
      const aborted = cut.map((step) => [step.node, { ...step, status: "aborted" }] as const);
      steps = new Map([...steps, ...aborted]);
    }
  }
  let messages = merged(old.messages, update.messages ?? [], ({ index }) => index);
  if (messages !== old.messages)
    messages = new Map([...messages].sort(([one], [other]) => one - other).slice(-MAX_MESSAGES));
  return { summary, steps, messages, read: update.read ?? old.read };
}

function merged<Key, Item extends { revision: number }>(
  old: ReadonlyMap<Key, Item>,
  items: Item[],
  keyOf: (item: Item) => Key,
): ReadonlyMap<Key, Item> {
  const later = items.filter((item) => item.revision > (old.get(keyOf(item))?.revision ?? -1));
  return later.length ? new Map([...old, ...later.map((it) => [keyOf(it), it] as const)]) : old;
}

export function isOver({ status }: RunSummary): boolean {
  return status !== "running" && status !== "paused";
}

/** Whether its record may hold something that no signal has brought. */
export function isBehind({ summary, read }: RunParts): boolean {
  return !summary || !read || (summary.status !== "running" && read.revision < summary.revision);
}
