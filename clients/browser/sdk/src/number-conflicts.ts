// Typing merges by character, so 200 and 105, both made from 100, give 205, which nobody typed.
// People who are online see that happen. After typing offline, we correct it as rule T8 does.

import type { TextChange } from "./deltas.ts";

/** One author's text before a merge, and the changes that the merge made to it. */
export interface MergeSide {
  text: string;
  changes: readonly TextChange[];
}

const NUMBER = /(?:(?<![\p{L}\d])[-+\u2212])?\d+(?:[.,:/-]\d+)*/gu;

type Sides<Each> = Record<"base" | "mine" | "theirs", Each>;

/** What the merge has left of one number. Text typed beside it may have cut it into pieces. */
interface MergedNumber extends Partial<Sides<RegExpExecArray>> {
  pieces: RegExpExecArray[];
}

/** Replaces each number that neither side had. If both changed it, it becomes `theirs [mine]`. */
export function separateNumbers(merged: string, sides: Sides<MergeSide>): string {
  let [result, at] = ["", 0];
  for (const { pieces, ...originals } of inventedNumbers(merged, sides)) {
    const longest = pieces.reduce((one, other) => (other[0].length > one[0].length ? other : one));
    for (const piece of pieces) {
      result += merged.slice(at, piece.index) + (piece === longest ? resolve(originals) : "");
      at = piece.index + piece[0].length;
    }
  }
  return result + merged.slice(at);
}

function resolve({ base, mine, theirs }: Partial<Sides<RegExpExecArray>>): string {
  const kept = [...new Set([theirs?.[0], mine?.[0]])].filter((each) => each !== undefined);
  const changed = kept.filter((each) => each !== base?.[0]);
  return changed.length > 1 ? `${changed[0]} [${changed[1]}]` : (changed[0] ?? kept[0] ?? "");
}

function inventedNumbers(merged: string, sides: Sides<MergeSide>): MergedNumber[] {
  const finders = [sides.base, sides.mine, sides.theirs].map(numberFinder);
  const found: MergedNumber[] = [];
  for (const piece of merged.matchAll(NUMBER)) {
    const end = piece.index + piece[0].length;
    const [inBase = [], inMine = [], inTheirs = []] = finders.map((find) => find(piece.index, end));
    const wasTyped = [...inMine, ...inTheirs].some(([number]) => number === piece[0]);
    const isClear = Math.max(inMine.length, inTheirs.length) === 1;
    if (wasTyped || !isClear) continue;
    const [[base], [mine], [theirs], last] = [inBase, inMine, inTheirs, found.at(-1)];
    if (last && ((mine && mine === last.mine) || (theirs && theirs === last.theirs))) {
      last.pieces.push(piece);
      [last.base, last.mine, last.theirs] = [
        last.base ?? base,
        last.mine ?? mine,
        last.theirs ?? theirs,
      ];
    } else found.push({ pieces: [piece], base, mine, theirs });
  }
  return found;
}

/** Finds a side's numbers at a range of the merged text. Ask for the ranges in order. */
function numberFinder({ text, changes }: MergeSide) {
  const numbers = [...text.matchAll(NUMBER)];
  let [growth, nextChange, nextNumber] = [0, 0, 0];

  /** A change that touches the position counts as inside the range. */
  function originalIndex(index: number, edge: "start" | "end"): number {
    for (let change = changes[nextChange]; change; change = changes[++nextChange]) {
      const [from, to] = [change.from + growth, change.from + growth + change.insert.length];
      if (index < from) break;
      if (edge === "start" && index <= to) return change.from;
      if (index < to) return change.to;
      growth += change.insert.length - (change.to - change.from);
    }
    return index - growth;
  }

  return (start: number, end: number) => {
    const [from, to] = [originalIndex(start, "start"), originalIndex(end, "end")];
    const found: RegExpExecArray[] = [];
    for (
      let at = nextNumber, match = numbers[at];
      match && match.index < to;
      match = numbers[++at]
    ) {
      if (match.index + match[0].length > from) found.push(match);
      else nextNumber = at + 1;
    }
    return found;
  };
}
