import type { RunStep } from "@canvas-hub/client";
import { errorMessage, formatDuration, isMap } from "../../../plugin-api/index.ts";
import { STATUSES } from "../Icons.tsx";

/** A step's latest turn: its time, its error, and what went in and came out. */
export function StepResult({ turn }: { turn: RunStep }) {
  const { status, started_at, elapsed_time, count, error, inputs, outputs } = turn;
  const facts = [
    STATUSES[status].word,
    elapsed_time !== null && `took ${formatDuration(elapsed_time)}`,
    started_at !== null &&
      status !== "skipped" &&
      `began at ${new Date(started_at * 1000).toLocaleTimeString()}`,
    count > 1 && `the last of ${count.toLocaleString()} turns`,
  ];
  return (
    <div className="step-result">
      <small className="soft">{facts.filter(Boolean).join(" · ")}</small>
      {error && <p className="problem">{errorMessage(error)}</p>}
      <Values title="Inputs" values={inputs} />
      <Values title="Outputs" values={outputs} />
    </div>
  );
}

export function Values({ title, values }: { title: string; values: unknown }) {
  const entries = isMap(values)
    ? Object.entries(values)
    : values == null
      ? []
      : [["", values] as const];
  if (!entries.length) return null;
  return (
    <section aria-label={title}>
      <h4 className="soft">{title}</h4>
      <dl className="payload">
        {entries.map(([name, value]) => (
          <div key={name}>
            <dt className="soft">{name}</dt>
            <dd>{typeof value === "string" && value ? value : JSON.stringify(value, null, 2)}</dd>
          </div>
        ))}
      </dl>
    </section>
  );
}
