import type { DocumentInfo, SearchHit } from "@canvas-hub/client";
import { Search as SearchIcon } from "lucide-react";
import { type KeyboardEvent, useEffect, useMemo, useRef, useState } from "react";
import { errorMessage, useEditor, useEditorState, useRequest } from "../../../plugin-api/index.ts";
import { read, useReading } from "../reader.ts";
import { patternOf } from "./matches.ts";

const MAX_HITS = 50;
const MAX_QUERY = 200;
const TYPING_PAUSE_MS = 150;
const SNIPPET = { before: 40, length: 220 };

export function Search({ documents }: { documents: DocumentInfo[] }) {
  const editor = useEditor();
  const reading = useReading();
  const [typed, setTyped] = useState("");
  const list = useRef<HTMLOListElement>(null);
  const query = typed.trim().toWellFormed();
  // Asked again as the documents change, since one may just have been read.
  const ask = useMemo(
    () =>
      query && documents.length
        ? (signal: AbortSignal) =>
            editor.client.documents.search(query, { limit: MAX_HITS, signal })
        : null,
    [editor, query, documents],
  );
  const { value = [], error, isStale } = useRequest(ask, TYPING_PAUSE_MS);
  // The hits for other words may stay for a moment, but not for as long as the hub is away.
  const isWaiting = useEditorState((state) => state.status === "offline") && isStale;
  const hits = isWaiting ? [] : value;
  const current = hits.findIndex(({ source_ref }) => source_ref === reading?.source);
  const show = ({ source_ref: source }: SearchHit) =>
    read(editor, { slug: source.slug, source, query });

  // Enter may come ahead of the hits that it was meant for.
  const hasHurried = useRef(false);
  useEffect(() => {
    if (isStale || !hasHurried.current) return;
    hasHurried.current = false;
    if (hits[0]) show(hits[0]);
  });

  function onKeyDown(event: KeyboardEvent<HTMLInputElement>) {
    if (event.nativeEvent.isComposing) return;
    if (event.key === "Escape" && !typed) event.currentTarget.blur();
    else if (event.key === "Escape") setTyped("");
    const step = { Enter: event.shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
    hasHurried.current = Boolean(step) && isStale;
    if (!step || isStale || !hits.length) return;
    event.preventDefault();
    const next = (Math.max(current, step < 0 ? 0 : -1) + step + hits.length) % hits.length;
    show(hits[next] as SearchHit);
    list.current?.children[next]?.scrollIntoView({ block: "nearest" });
  }

  return (
    <search className={`finder ${reading ? "beside" : ""}`}>
      <label className="row">
        <SearchIcon size={16} />
        <input
          className="grows"
          type="search"
          aria-label="Search the documents"
          placeholder="Search the documents"
          maxLength={MAX_QUERY}
          value={typed}
          onChange={({ target }) => setTyped(target.value)}
          onKeyDown={onKeyDown}
        />
        {query && !isStale && !error && (
          <small className="soft" role="status">
            {tallyOf(current, hits.length)}
          </small>
        )}
      </label>
      {error && <p className="problem">{errorMessage(error)}</p>}
      {isWaiting && (
        <p className="partial" role="status">
          You are offline. The hits show when the hub is back.
        </p>
      )}
      {hits[0]?.partial && (
        <p className="partial" role="note">
          No passage has all of the words. These hits are partial.
        </p>
      )}
      {hits.length > 0 && (
        <ol ref={list} className="plain" aria-label="Hits">
          {hits.map((hit, place) => (
            <li key={place}>
              <button
                type="button"
                className="item"
                aria-current={place === current}
                onClick={() => show(hit)}
              >
                <span className="grows">
                  <Snippet text={hit.text} query={query} />
                  <small className="soft clipped">
                    {hit.name} · page {hit.source_ref.page}
                    {hit.replaced && " · replaced by a newer revision"}
                  </small>
                  {hit.missing && (
                    <small className="soft clipped">Without: {hit.missing.join(", ")}</small>
                  )}
                </span>
              </button>
            </li>
          ))}
        </ol>
      )}
    </search>
  );
}

function tallyOf(current: number, count: number): string {
  if (!count) return "No hits";
  if (current >= 0) return `${current + 1} of ${count}`;
  return count === MAX_HITS ? `The best ${count}` : `${count} ${count > 1 ? "hits" : "hit"}`;
}

function Snippet({ text, query }: { text: string; query: string }) {
  const pattern = patternOf(query);
  const cut = (pattern ? text.search(pattern) : 0) - SNIPPET.before;
  const start = cut > 0 ? cut + text.slice(cut, cut + SNIPPET.before).indexOf(" ") + 1 : 0;
  const shown = (start ? "…" : "") + text.slice(start, start + SNIPPET.length);
  return (
    <span className="snippet" dir="auto">
      {(pattern ? shown.split(pattern) : [shown]).map((part, place) =>
        place % 2 ? <mark key={place}>{part}</mark> : part,
      )}
    </span>
  );
}
