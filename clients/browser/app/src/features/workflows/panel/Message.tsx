// What a run says, with the passages that it cites.

import type { RunChunk, RunMessage } from "@canvas-hub/client";
import { FileText } from "lucide-react";
import { createContext, memo, type ReactNode, useContext, useMemo } from "react";
import {
  CheckBadge,
  describeCheck,
  formatCount,
  showSource,
  sourceIn,
  useCheck,
  useEditor,
} from "../../../plugin-api/index.ts";
import { MAX_MARKDOWN_LENGTH, SafeMarkdown } from "../../../plugin-api/markdown.ts";

/** As much of a Markdown syntax tree as is needed here. */
interface Syntax {
  type: string;
  value?: string;
  children?: Syntax[];
  data?: object;
}

const CITATION = /\[ID: ?([0-9]{1,9})\]/;
const MAX_QUOTED = 300;

const Chunks = createContext<RunChunk[]>([]);
const Origin = createContext<{ trace: string; message: number } | null>(null);

/** Turns each `[ID:n]` outside code and links into a `cite` element. */
function markCitations(node: Syntax): void {
  if (node.type === "link") return;
  node.children &&= node.children.flatMap((child): Syntax | Syntax[] => {
    markCitations(child);
    if (child.type !== "text") return child;
    return (child.value ?? "").split(CITATION).map((value, at) => {
      const text = { type: "text", value };
      return at % 2 ? { type: "emphasis", data: { hName: "cite" }, children: [text] } : text;
    });
  });
}

const PLUGINS = [() => markCitations];
const COMPONENTS = { cite: Citation };

const MessagePart = memo(({ text }: { text: string }) => (
  <SafeMarkdown text={text} plugins={PLUGINS} components={COMPONENTS} />
));

/** A long text is cut between paragraphs, so that only its end is parsed again as it grows. */
export function Prose({ text }: { text: string }) {
  const pieces: ReactNode[] = [];
  for (let start = 0; start < text.length; ) {
    const most = text.slice(start, start + MAX_MARKDOWN_LENGTH);
    const gap = start + most.length < text.length ? most.lastIndexOf("\n\n") : -1;
    const piece = gap > 0 ? most.slice(0, gap) : most;
    pieces.push(<MessagePart key={start} text={piece} />);
    start += piece.length;
  }
  return <div className="markdown">{pieces}</div>;
}

interface Props {
  run: string;
  message: RunMessage;
  isLive: boolean;
}

export const Message = memo(({ run, message, isLive }: Props) => {
  const { content, chunks, index, is_complete } = message;
  const origin = useMemo(() => ({ trace: run, message: index }), [run, index]);
  const cited = chunks.filter((chunk) => chunk.cited);
  const others = chunks.filter((chunk) => !chunk.cited);
  const linesOf = (listed: RunChunk[]) =>
    listed.map((chunk) => <Source key={chunk.id} chunk={chunk} />);
  return (
    <article className="run-message" aria-busy={isLive && !is_complete}>
      <Origin value={origin}>
        <Chunks value={chunks}>
          <Prose text={content} />
          {cited.length > 0 && <div>{linesOf(cited)}</div>}
          {others.length > 0 && (
            <details>
              <summary className="soft">
                {formatCount(others.length, cited.length ? "other passage" : "passage")}
              </summary>
              {linesOf(others)}
            </details>
          )}
        </Chunks>
      </Origin>
    </article>
  );
});

function useOpening(chunk: RunChunk | undefined) {
  const editor = useEditor();
  const source = sourceIn(chunk?.source_ref);
  const origin = useContext(Origin);
  const subject = origin && chunk ? { ...origin, chunk: chunk.id } : undefined;
  const check = useCheck(subject);
  if (!chunk || !source) return undefined;
  const place = `${chunk.document_name}, page ${source.page}`;
  const title = `${place}\n${describeCheck(check)}\n“${chunk.content.slice(0, MAX_QUOTED)}”`;
  return { place, check, title, onClick: () => showSource(editor, source, subject) };
}

/** The passages come when the message is complete, and a model may cite one that there is not. */
function Citation({ children }: { children?: ReactNode }) {
  const chunks = useContext(Chunks);
  const at = chunks.findIndex(({ id }) => id === Number(children));
  const { place, check, ...opening } = useOpening(chunks[at]) ?? {};
  if (!place) return <span className="soft">[ID:{children}]</span>;
  return (
    <button type="button" className="citation" aria-label={`Show ${place}`} {...opening}>
      {at + 1}
      {check?.state === "differs" && <CheckBadge {...check} isBrief />}
    </button>
  );
}

function Source({ chunk }: { chunk: RunChunk }) {
  const at = useContext(Chunks).indexOf(chunk);
  const { place, check, ...opening } = useOpening(chunk) ?? {};
  if (!place) return null;
  return (
    <button type="button" className="source item" {...opening}>
      {chunk.cited ? <span className="citation">{at + 1}</span> : <FileText size={14} />}
      <span className="clipped">{place}</span>
      <span className="soft clipped grows">{chunk.content.slice(0, MAX_QUOTED)}</span>
      <CheckBadge state={check?.state} message={check?.message} />
    </button>
  );
}
