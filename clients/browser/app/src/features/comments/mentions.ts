// Writing and showing @mentions. The hub finds them by the same pattern.

export interface Candidate {
  id: string;
  name: string;
}

const LATIN = String.raw`\w\xc0-\xd6\xd8-\xf6\xf8-\u024f\u1e00-\u1eff`;
const ANY = String.raw`\p{L}\p{N}_`;
const SIGN = String.raw`(?<![${LATIN}@/-])[@\uff20]`;
const IDS = [LATIN, ANY].map((each) => `[${each}](?:[${each}./-]{0,126}[${each}])?`).join("|");
const MENTION = new RegExp(`(${SIGN}(?:${IDS}))`, "u");
const BEING_TYPED = new RegExp(String.raw`${SIGN}([${ANY}\p{M}./-]*)$`, "u");
const MAX_OFFERED = 6;

/** The parts at odd places are mentions. */
export function splitAtMentions(body: string): string[] {
  return body.split(MENTION);
}

export function mentionedIn(body: string): string[] {
  return splitAtMentions(body).flatMap((part, at) => (at % 2 ? part.slice(1) : []));
}

/** Who may be meant by the word before the caret, and where that word starts. */
export function completionsAt(text: string, caret: number, known: Candidate[]) {
  const typed = BEING_TYPED.exec(text.slice(0, caret));
  const start = typed?.[1]?.toLowerCase();
  const fits = ({ id, name }: Candidate) =>
    mentionedIn(`@${id}`)[0] === id &&
    [id, ...id.split("/"), ...name.split(" ")].some((it) =>
      it.toLowerCase().startsWith(start ?? ""),
    );
  return {
    from: typed?.index ?? 0,
    offered: typed ? known.filter(fits).slice(0, MAX_OFFERED) : [],
  };
}
