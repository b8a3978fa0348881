// Finding words on a page.

import type { BBox, DocumentPage } from "@canvas-hub/client";

const MAX_MARKED = 300;

// A number is a word apart from its unit. None of these characters needs an escape, but the point.
const WORD = /\d+(?:[.,]\d+)*|°?[\p{L}\p{N}\p{M}]+/gu;

/** Matches any word of a query, as its one group. */
export function patternOf(query: string): RegExp | null {
  const words = query.match(WORD)?.sort((one, other) => other.length - one.length);
  // A lone letter beside longer words would mark half of the page.
  const telling = words?.filter((word, place) => !place || !/^[a-z\d]$/i.test(word));
  return telling ? new RegExp(`(${telling.map(spellingsOf).join("|")})`, "iu") : null;
}

function spellingsOf(word: string): string {
  if (!/^\d/.test(word)) return word.replace(/^[uµμ](?=.{1,2}$)/, "[uµμ]");
  return word.replace(/[.,](?=\d{3}(?!\d))|(?<=\d)(?=(?:\d{3})+$)|([.,])/g, (_, decimalMark) =>
    decimalMark ? "[.,]" : "[.,\\s]?",
  );
}

/** Where the query's words are. Text with no spaces is one long word, so each takes its share. */
export function boxesMatching({ lines }: DocumentPage, query: string): BBox[] {
  const pattern = patternOf(query);
  const found = lines
    .flatMap(({ words }) => words)
    .flatMap(({ text, bbox }): BBox[] => {
      const match = pattern?.exec(text);
      if (!match) return [];
      const [left, top, right, bottom] = bbox;
      if (!/[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}]/u.test(text) || right - left < bottom - top)
        return [bbox];
      const at = (index: number) => left + ((right - left) * index) / text.length;
      return [[at(match.index), top, at(match.index + match[0].length), bottom]];
    });
  return found.slice(0, MAX_MARKED);
}

/** Line by line, the words whose middle is in a box. */
export function linesIn({ lines }: DocumentPage, [left, top, right, bottom]: BBox) {
  const isInside = ({ bbox }: { bbox: BBox }) => {
    const [x, y] = [(bbox[0] + bbox[2]) / 2, (bbox[1] + bbox[3]) / 2];
    return x >= left && x <= right && y >= top && y <= bottom;
  };
  return lines.map(({ words }) => words.filter(isInside)).filter((words) => words.length);
}

export function unionOf(boxes: BBox[]): BBox {
  return boxes.reduce((all, box) => [
    Math.min(all[0], box[0]),
    Math.min(all[1], box[1]),
    Math.max(all[2], box[2]),
    Math.max(all[3], box[3]),
  ]);
}
