// How a citation shows on the canvas.

import { useMemo } from "react";
import { useEditor } from "../editor/context.ts";
import { CHECK_LOOKS, describeCheck } from "./CheckBadge.tsx";
import { type CheckSubject, isWrong } from "./checks.ts";
import { showSource, sourceIn, sourceViewer } from "./sources.ts";
import { useCheck } from "./useCheck.ts";
import "./sources.css";

const MAX_QUOTED = 300;

interface Props {
  cited: unknown;
  /** What has the citation. Without it, there is nothing to check. */
  subject?: CheckSubject;
  isBrief?: boolean;
}

/** A button that opens a source, and says whether its subject is what that says. */
export function SourceChip({ cited, subject, isBrief }: Props) {
  const editor = useEditor();
  const check = useCheck(cited == null ? undefined : subject);
  const source = useMemo(() => sourceIn(cited), [cited]);
  if (!source && !isWrong(check)) return null;
  const { Icon, words } = CHECK_LOOKS[check.state];
  const quote = source?.quote && `“${source.quote.slice(0, MAX_QUOTED)}”`;
  const said = describeCheck(check);
  return (
    <button
      type="button"
      className={`source-chip nodrag nopan ${isWrong(check) ? "unverified" : check.state}`}
      aria-label={source ? `Show the source, on page ${source.page}. ${said}` : said}
      title={[said, source?.slug, quote].filter(Boolean).join("\n")}
      disabled={!sourceViewer()}
      onClick={() => source && showSource(editor, source, subject)}
    >
      <Icon size={12} />
      {[!isBrief && words, source && `p. ${source.page}`].filter(Boolean).join(" · ")}
    </button>
  );
}
