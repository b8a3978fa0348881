// How a citation shows on the canvas.

import { FileText, TriangleAlert } from "lucide-react";
import { useMemo } from "react";
import { useStore } from "zustand";
import { useEditor } from "../canvas/context.ts";
import { sentenceOf } from "../hub.ts";
import { keyOf } from "./citations.ts";
import "./cited.css";
import { showSource, sourceIn } from "./sources.ts";

const MAX_QUOTED = 300;

/** Why the first of these that fails is unverified. It renders again only when that changes. */
export function useDoubt(...cited: unknown[]): string | undefined {
  return useStore(useEditor().citations.store, ({ reasons }) => {
    for (const source of reasons.size ? cited : []) {
      const reason = source == null ? undefined : reasons.get(keyOf(source));
      if (reason !== undefined) return `Unverified. ${sentenceOf(reason)}`;
    }
  });
}

/** A button that opens a source, and says so if it is unverified. */
export function SourceChip({ cited, isBrief }: { cited: unknown; isBrief?: boolean }) {
  const editor = useEditor();
  const doubt = useDoubt(cited);
  const source = useMemo(() => sourceIn(cited), [cited]);
  if (!source && !doubt) return null;
  const quote = source?.quote && `“${source.quote.slice(0, MAX_QUOTED)}”`;
  const page = source ? `p. ${source.page}` : "";
  const words = doubt && !isBrief ? ["Unverified", page] : [page];
  return (
    <button
      type="button"
      className={`source-chip nodrag nopan ${doubt ? "unverified" : ""}`}
      aria-label={doubt ?? `Show the source, on page ${source?.page}`}
      title={[doubt ?? source?.slug, quote].filter(Boolean).join("\n")}
      onClick={() => source && showSource(editor, source)}
    >
      {doubt ? <TriangleAlert size={12} /> : <FileText size={12} />}
      {words.filter(Boolean).join(" · ")}
    </button>
  );
}
