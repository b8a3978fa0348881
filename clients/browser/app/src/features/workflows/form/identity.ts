// Which item of a list is which, though they have no ids and others insert, move and remove them.

import { simpleDiffString } from "lib0/diff";

const MIN_LIKENESS = 0.5;
// Comparing each changed item with each other one is quadratic.
const MAX_PAIRS = 10_000;

function likenessOf(one: string, other: string): number {
  const shared = one.length - simpleDiffString(one, other).remove;
  return (2 * shared) / (one.length + other.length || 1);
}

/** For each item of `after`, its index in `before`; undefined for a new one. */
export function originsOf(before: unknown[], after: unknown[]): (number | undefined)[] {
  const textsOf = (items: unknown[]) =>
    items.map((each) => (typeof each === "string" ? each : JSON.stringify(each)));
  const [old, fresh] = [textsOf(before), textsOf(after)];
  const origins: (number | undefined)[] = fresh.map(() => undefined);
  const [left, wanted] = [new Set(old.keys()), new Set(fresh.keys())];
  const pair = (from: number, to: number) => {
    if (!left.has(from) || !wanted.has(to)) return false;
    origins[to] = from;
    return left.delete(from) && wanted.delete(to);
  };
  // From both ends first, so that equal items keep their places.
  for (let at = 0; old[at] === fresh[at] && pair(at, at); ) at++;
  for (let n = 1; old.at(-n) === fresh.at(-n) && pair(old.length - n, fresh.length - n); ) n++;
  const byText = Map.groupBy(left, (from) => old[from]);
  for (const to of wanted) pair(byText.get(fresh[to])?.shift() ?? -1, to);

  const pairs = (left.size * wanted.size > MAX_PAIRS ? [] : [...left]).flatMap((from) =>
    [...wanted].map((to) => ({ from, to, likeness: likenessOf(old[from] ?? "", fresh[to] ?? "") })),
  );
  for (const { from, to, likeness } of pairs.sort((one, other) => other.likeness - one.likeness))
    if (likeness >= MIN_LIKENESS) pair(from, to);
  // What is left was rewritten where it stands, if it follows the same item as it did.
  for (const to of wanted) {
    const previous = to === 0 ? -1 : origins[to - 1];
    if (previous !== undefined) pair(previous + 1, to);
  }
  return origins;
}
