// The sources of a result, above the page that shows one of them.

import type { Trace, TracedSource } from "@canvas-hub/client";
import { X } from "lucide-react";
import {
  CheckBadge,
  type CheckSubject,
  formatCount,
  formatQuantity,
  IconButton,
  nameOf,
  sourceIn,
  textOf,
  useCheck,
  useEditor,
  useNode,
} from "../../../plugin-api/index.ts";
import { checksOf } from "../checks.ts";
import type { Reading } from "../reader.ts";
import { read } from "../reader.ts";
import { showTracedSource, unsourcedOf } from "../trace.ts";

export function TraceSources({ trace: first, reading }: { trace: Trace; reading: Reading }) {
  const editor = useEditor();
  useCheck({ trace: first.id, source: 0 }); // It changes whenever the result is traced again.
  const trace = checksOf(editor).traceOf(first.id) ?? first;
  const current = reading.subject && "source" in reading.subject ? reading.subject.source : -1;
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
              aria-current={place === current}
              disabled={!sourceIn(source.source_ref)}
              onClick={() => showTracedSource(editor, trace, source)}
            >
              <Entry source={source} subject={{ trace: trace.id, source: place }} />
            </button>
          </li>
        ))}
      </ol>
      {unsourced && <p className="soft">{unsourced}</p>}
    </section>
  );
}

function Entry({ source, subject }: { source: TracedSource; subject: CheckSubject }) {
  const check = useCheck(subject);
  const { name, text, value, unit, document, source_ref, edited } = source;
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
      {edited && check.state !== "verified" && (
        <small className="caution" title={`It was cited as “${textOf(source_ref.quote)}”.`}>
          Edited
        </small>
      )}
      <CheckBadge state={check.state} message={check.message} />
    </>
  );
}
