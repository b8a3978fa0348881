// How a citation shows on the canvas.

import { FileText, TriangleAlert } from "lucide-react";
import { useCallback, useMemo, useSyncExternalStore } from "react";
import { useEditor } from "../editor/context.ts";
import { errorMessage } from "../hub.ts";
import { sourceViewer } from "./sources.ts";
import "./sources.css";
import { showSource, sourceIn } from "./sources.ts";

const MAX_QUOTED = 300;

/** Why the first of these that fails is unverified. It renders again only when that changes. */
export function useCitationWarning(...cited: unknown[]): string | undefined {
  const editor = useEditor();
  const subscribe = useCallback(
    (listener: () => void) => sourceViewer()?.subscribe(editor, listener) ?? (() => {}),
    [editor],
  );
  return useSyncExternalStore(subscribe, () => {
    for (const source of cited) {
      const reason = source == null ? undefined : sourceViewer()?.problemOf(editor, source);
      if (reason !== undefined) return `Unverified. ${errorMessage(reason)}`;
    }
  });
}

/** A button that opens a source, and says so if it is unverified. */
export function SourceChip({ cited, isBrief }: { cited: unknown; isBrief?: boolean }) {
  const editor = useEditor();
  const warning = useCitationWarning(cited);
  const source = useMemo(() => sourceIn(cited), [cited]);
  if (!source && !warning) return null;
  const quote = source?.quote && `“${source.quote.slice(0, MAX_QUOTED)}”`;
  const page = source ? `p. ${source.page}` : "";
  const words = warning && !isBrief ? ["Unverified", page] : [page];
  return (
    <button
      type="button"
      className={`source-chip nodrag nopan ${warning ? "unverified" : ""}`}
      aria-label={warning ?? `Show the source, on page ${source?.page}`}
      title={[warning ?? source?.slug, quote].filter(Boolean).join("\n")}
      disabled={!sourceViewer()}
      onClick={() => source && showSource(editor, source)}
    >
      {warning ? <TriangleAlert size={12} /> : <FileText size={12} />}
      {words.filter(Boolean).join(" · ")}
    </button>
  );
}
