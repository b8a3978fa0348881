// What differs between two plain texts, so that a caret can keep its place.

import type { TextChange } from "@canvas-hub/client";
import { simpleDiffString } from "lib0/diff";
import { diff } from "lib0/diff/patience";

const wordsOf = (text: string) => text.match(/[\p{L}\p{N}]+|./gsu) ?? [];

/** In order, and each counted in `before`. */
export function changesBetween(before: string, after: string): TextChange[] {
  const words: string[] = wordsOf(before);
  let [passed, start] = [0, 0];
  return diff(words, wordsOf(after)).map((hunk) => {
    for (; passed < hunk.index; passed++) start += words[passed]?.length ?? 0;
    const { index, remove, insert } = simpleDiffString(hunk.remove.join(""), hunk.insert.join(""));
    return { from: start + index, to: start + index + remove, insert };
  });
}

/** Where an index is after the changes. It stays before what is inserted at it. */
export function movedIndex(changes: TextChange[], index: number): number {
  let shift = 0;
  for (const { from, to, insert } of changes) {
    if (index <= from) break;
    shift += insert.length - (Math.min(to, index) - from);
  }
  return index + shift;
}

/**
 * Both changes to `base`, or undefined if they meet in one word or number. Those are left to the
 * hub: an estimate that dropped either would be taken for the next edit's base, and lose it for good.
 */
export function mergeApart(base: string, mine: string, theirs: string): string | undefined {
  if (mine === base || mine === theirs) return theirs;
  const sides = [mine, theirs].map((text, side) =>
    changesBetween(base, text).map((change) => ({ ...change, side })),
  );
  // At one place mine comes first, so that its author types on from there.
  const changes = sides.flat().sort((one, other) => one.from - other.from);
  let [merged, last] = ["", { from: 0, to: 0, insert: "", side: -1 }];
  for (const change of changes) {
    const gap = base.slice(last.to, change.from);
    if (last.side === 1 - change.side && !/\s/.test(gap)) {
      const removes = last.to > last.from || change.to > change.from;
      if (removes || /\d/.test(last.insert.slice(-1) + gap + change.insert.charAt(0)))
        return undefined;
    }
    merged += gap + change.insert;
    last = change;
  }
  return merged + base.slice(last.to);
}
