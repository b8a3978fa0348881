// What a run says, with the passages that it cites.

import type { RunChunk, RunMessage } from "@canvas-hub/client";
import { FileText } from "lucide-react";
import { createContext, memo, type ReactNode, useContext } from "react";
import { formatCount, showSource, sourceIn, useEditor } from "../../../plugin-api/index.ts";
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

export const Message = memo(({ message, isLive }: { message: RunMessage; isLive: boolean }) => {
  const { content, chunks, is_complete } = message;
  const cited = chunks.filter((chunk) => chunk.cited);
  const others = chunks.filter((chunk) => !chunk.cited);
  const linesOf = (listed: RunChunk[]) =>
    listed.map((chunk) => <Source key={chunk.id} chunk={chunk} />);
  return (
    <article className="run-message" aria-busy={isLive && !is_complete}>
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
    </article>
  );
});

function useOpening(chunk: RunChunk | undefined) {
  const editor = useEditor();
  const source = sourceIn(chunk?.source_ref);
  if (!chunk || !source) return undefined;
  const place = `${chunk.document_name}, page ${source.page}`;
  const title = `${place}\n“${chunk.content.slice(0, MAX_QUOTED)}”`;
  return { place, title, onClick: () => showSource(editor, source) };
}

/** The passages come when the message is complete, and a model may cite one that there is not. */
function Citation({ children }: { children?: ReactNode }) {
  const chunks = useContext(Chunks);
  const at = chunks.findIndex(({ id }) => id === Number(children));
  const { place, ...opening } = useOpening(chunks[at]) ?? {};
  if (!place) return <span className="soft">[ID:{children}]</span>;
  return (
    <button type="button" className="citation" aria-label={`Show ${place}`} {...opening}>
      {at + 1}
    </button>
  );
}

function Source({ chunk }: { chunk: RunChunk }) {
  const at = useContext(Chunks).indexOf(chunk);
  const { place, ...opening } = useOpening(chunk) ?? {};
  if (!place) return null;
  return (
    <button type="button" className="source item" {...opening}>
      {chunk.cited ? <span className="citation">{at + 1}</span> : <FileText size={14} />}
      <span className="clipped">{place}</span>
      <span className="soft clipped grows">{chunk.content.slice(0, MAX_QUOTED)}</span>
    </button>
  );
}
