// Finds a quoted range again in a text that has changed. The hub does the same.

const CONTEXT_LENGTH = 32;
const MAX_QUOTE_LENGTH = 2000;
const MAX_MATCHES = 200;
// Fewer characters than this agree by chance.
const TELLING = 8;

export interface Quote {
  quote: string;
  before: string;
  after: string;
  start: number;
}

/** What a comment keeps of a range, to find it again. */
export function quoteOf(text: string, start: number, wantedEnd: number): Quote {
  const end = Math.min(wantedEnd, start + MAX_QUOTE_LENGTH);
  const whole = (from: number, to: number) => text.slice(from, to).replace(/\p{Cs}/gu, "");
  return {
    quote: whole(start, end),
    before: whole(Math.max(start - CONTEXT_LENGTH, 0), start),
    after: whole(end, end + CONTEXT_LENGTH),
    start,
  };
}

/** By the quote with its surroundings, or else by the surroundings, or else by the quote. */
export function locateQuote(text: string, wanted: Quote): [number, number] | null {
  const { quote, before, after, start: near } = wanted;
  function agreement(start: number): number {
    let [left, right] = [0, 0];
    while (left < before.length && text[start - 1 - left] === before.at(-1 - left)) left++;
    while (right < after.length && text[start + quote.length + right] === after[right]) right++;
    return left + right;
  }
  const starts = nearestStarts(text, quote, near);
  const [best] = starts.toSorted((one, other) => agreement(other) - agreement(one));
  if (best !== undefined && agreement(best) >= Math.min(TELLING, before.length + after.length))
    return [best, best + quote.length];
  const range = between(text, wanted);
  if (range) return range[0] < range[1] ? range : null;
  return best !== undefined && starts.length === 1 ? [best, best + quote.length] : null;
}

/** Of about the quote's length. An empty side stands for that end of the text. */
function between(text: string, wanted: Quote): [number, number] | null {
  const [before, after] = [wanted.before.slice(-2 * TELLING), wanted.after.slice(0, 2 * TELLING)];
  const most = 2 * wanted.quote.length + 100;
  for (const at of before ? nearestStarts(text, before, wanted.start - before.length) : [0]) {
    const start = at + before.length;
    const rest = text.slice(start, start + most + after.length);
    const [length] = after
      ? nearestStarts(rest, after, wanted.quote.length)
      : [text.length - start];
    if (length !== undefined && length <= most) return [start, start + length];
  }
  return null;
}

/** Only so many on either side, so that a long text of repeats takes no long time. */
function nearestStarts(text: string, part: string, near: number): number[] {
  const found = [];
  for (let at = near, count = 0; at > 0 && count < MAX_MATCHES; count++) {
    at = text.lastIndexOf(part, at - 1);
    if (at >= 0) found.push(at);
  }
  for (let at = near - 1, count = 0; count < MAX_MATCHES; count++) {
    at = text.indexOf(part, at + 1);
    if (at < 0) break;
    found.push(at);
  }
  return found.sort((one, other) => Math.abs(one - near) - Math.abs(other - near));
}
