import type { OperationOutput } from "@canvas-hub/client";
import { SearchX } from "lucide-react";
import { useCallback } from "react";
import { callHub, errorMessage, follow, pageOf } from "../hub.ts";
import { formatCount } from "../ui/format.ts";
import { Loading, Notice } from "../ui/Notice.tsx";
import { useRequest } from "../ui/useRequest.ts";

type Hits = OperationOutput<"workspaces.search">;

const TYPING_PAUSE_MS = 350;
const ENOUGH = 20;

async function search(text: string, signal: AbortSignal): Promise<Hits> {
  const all: Hits = { workspaces: [], skipped: [], next: "" };
  while (all.next !== null && all.workspaces.length < ENOUGH && !signal.aborted) {
    const page = await callHub("workspaces.search", { text, after: all.next });
    all.workspaces.push(...page.workspaces);
    all.skipped.push(...page.skipped);
    all.next = page.next;
  }
  return all;
}

/** The nodes that have a text, in every workspace. */
export function SearchResults({ text }: { text: string }) {
  const ask = useCallback((signal: AbortSignal) => search(text, signal), [text]);
  const { value, error, isStale } = useRequest(ask, TYPING_PAUSE_MS);
  if (isStale) return <Loading>Searching…</Loading>;
  if (!value) return <p className="problem">{errorMessage(error)}</p>;
  return (
    <section className="stack" aria-label="Found in content">
      {!value.workspaces.length && <Notice icon={SearchX} title="No canvas has this text" />}
      {value.workspaces.map(({ slug, title, nodes, total }) => (
        <div key={slug} className="sheet-of-rows found">
          <h2 className="row">
            <span className="grows clipped">{title}</span>
            <small className="soft">{formatCount(total, "node")}</small>
          </h2>
          <ul className="entries plain">
            {nodes.map(({ id, label, excerpt }) => (
              <li key={id} className="row">
                <a className="grows" href={pageOf(slug, { node: id })} onClick={follow}>
                  <strong>{label || excerpt || id}</strong>
                  {label && !label.includes(excerpt) && <small className="soft">{excerpt}</small>}
                </a>
              </li>
            ))}
          </ul>
        </div>
      ))}
      {value.next !== null && (
        <p className="soft">More workspaces may have it. Type more to narrow the search.</p>
      )}
      {value.skipped.length > 0 && (
        <p className="soft">These could not be read: {value.skipped.join(", ")}</p>
      )}
    </section>
  );
}
