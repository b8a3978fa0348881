// Writing and showing @mentions. The hub finds them by the same pattern.

export interface Candidate {
  id: string;
  name: string;
}

const MENTION = /(?<![\p{L}\p{N}_@./-])(@[\p{L}\p{N}_](?:[\p{L}\p{N}_./-]{0,126}[\p{L}\p{N}_])?)/u;
const BEING_TYPED = /(?<![\p{L}\p{N}_@./-])@([\p{L}\p{N}_./-]*)$/u;
const MAX_OFFERED = 6;

/** The parts at odd places are mentions. */
export function splitAtMentions(body: string): string[] {
  return body.split(MENTION);
}

/** Who may be meant by the word before the caret, and where that word starts. */
export function completionsAt(text: string, caret: number, known: Candidate[]) {
  const typed = BEING_TYPED.exec(text.slice(0, caret));
  const start = typed?.[1]?.toLowerCase();
  const fits = ({ id, name }: Candidate) =>
    splitAtMentions(`@${id}`)[1] === `@${id}` &&
    [id, ...id.split("/"), ...name.split(" ")].some((it) =>
      it.toLowerCase().startsWith(start ?? ""),
    );
  return {
    from: typed?.index ?? 0,
    offered: typed ? known.filter(fits).slice(0, MAX_OFFERED) : [],
  };
}
