// The sources of a result, above the page that shows one of them.

import type { Trace, TracedSource } from "@canvas-hub/client";
import { CircleCheck, Pencil, TriangleAlert, X } from "lucide-react";
import {
  errorMessage,
  formatCount,
  formatQuantity,
  IconButton,
  nameOf,
  sourceIn,
  textOf,
  useEditor,
  useNode,
} from "../../../plugin-api/index.ts";
import type { Reading } from "../reader.ts";
import { read } from "../reader.ts";
import { showTracedSource, unsourcedOf } from "../trace.ts";

export function TraceSources({ trace, reading }: { trace: Trace; reading: Reading }) {
  const editor = useEditor();
  const node = useNode(trace.id);
  const subject = node ? `“${nameOf(node)}”` : trace.kind === "workflow" ? "the run" : "the result";
  const count = formatCount(trace.sources.length, "source");
  const unsourced = unsourcedOf(trace);
  return (
    <section className="trace-sources" aria-label="Sources">
      <header className="row">
        <h3 className="clipped">
          {trace.truncated ? `The first ${count}` : count} of {subject}
        </h3>
        <small className="caution grows">{node?.data.stale ? "Stale" : ""}</small>
        <IconButton
          label="Close the sources"
          icon={X}
          onClick={() => read(editor, { ...reading, trace: undefined })}
        />
      </header>
      <ol className="plain">
        {[...trace.sources.entries()].map(([place, source]) => (
          <li key={place}>
            <button
              type="button"
              className="item"
              aria-current={source.source_ref === reading.source}
              disabled={!sourceIn(source.source_ref)}
              onClick={() => showTracedSource(editor, trace, source)}
            >
              <Entry source={source} />
            </button>
          </li>
        ))}
      </ol>
      {unsourced && <p className="soft">{unsourced}</p>}
    </section>
  );
}

function Entry({ source }: { source: TracedSource }) {
  const { name, text, value, unit, document, source_ref, verified, edited, message } = source;
  const taken = value === null ? text : formatQuantity(value, unit);
  const place = `${document ?? textOf(source_ref.slug)}, p. ${textOf(source_ref.page)}`;
  return (
    <>
      {name && <strong className="clipped">{name}</strong>}
      <span className="grows clipped" dir="auto">
        {text.slice(0, 300)}
        {taken !== text && <span className="soft"> → {taken}</span>}
      </span>
      <small className="soft clipped" title={place}>
        {place}
      </small>
      {edited && (
        <small className="row caution" title={`The document says “${textOf(source_ref.quote)}”.`}>
          <Pencil size={12} />
          Edited
        </small>
      )}
      {!verified && (
        <small className="row problem" title={errorMessage(message)}>
          <TriangleAlert size={12} />
          Unverified
        </small>
      )}
      {verified && !edited && (
        <small className="row sound">
          <CircleCheck size={12} />
          Verified
        </small>
      )}
    </>
  );
}
