// On the wire, a text is counted in code points. JavaScript counts an emoji as two.

import type * as wire from "./wire.ts";

/** `insert` takes the place of what lies from `from` up to `to`, which are indexes of a string. */
export interface TextChange {
  from: number;
  to: number;
  insert: string;
}

const PAIRS = /[\ud800-\udbff][\udc00-\udfff]/g;

export function lengthOf(text: string): number {
  return text.length - (text.match(PAIRS)?.length ?? 0);
}

export function isInsidePair(text: string, index: number): boolean {
  return (text.codePointAt(index - 1) ?? 0) > 0xffff;
}

export function applyDelta(text: string, delta: wire.DeltaStep[]): string {
  let [result, at] = ["", 0];
  for (const { retain = 0, delete: removed = 0, insert = "" } of delta) {
    let end = at;
    for (let left = retain + removed; left > 0 && end < text.length; left--) {
      end += isInsidePair(text, end + 1) ? 2 : 1;
    }
    result += retain ? text.slice(at, end) : insert;
    at = end;
  }
  return result + text.slice(at);
}

export function deltaOf(start: number, end: number, insert: string): wire.DeltaStep[] {
  const steps = [
    ...(end > start ? [{ delete: end - start }] : []),
    ...(insert ? [{ insert }] : []),
  ];
  return steps.length && start ? [{ retain: start }, ...steps] : steps;
}

/** The shortest single change that turns one into the other. */
export function changeBetween(old: string, fresh: string): TextChange {
  const most = Math.min(old.length, fresh.length);
  let [head, tail] = [0, 0];
  while (head < most && old[head] === fresh[head]) head++;
  if (isInsidePair(old, head)) head--;
  while (head + tail < most && old.at(-1 - tail) === fresh.at(-1 - tail)) tail++;
  if (isInsidePair(old, old.length - tail)) tail--;
  return { from: head, to: old.length - tail, insert: fresh.slice(head, fresh.length - tail) };
}

/** A field that is missing, or holds something else, counts as empty. */
export function textIn(data: Record<string, unknown>, field: string): string {
  const value = data[field];
  return typeof value === "string" ? value : "";
}
