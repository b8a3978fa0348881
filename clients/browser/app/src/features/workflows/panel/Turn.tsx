// One run, as a turn of the conversation.

import type { RunQuestion, RunStep } from "@canvas-hub/client";
import { Square } from "lucide-react";
import { memo, useEffect, useRef } from "react";
import {
  Button,
  errorMessage,
  Form,
  formatCount,
  formatDate,
  formatDuration,
  mapOf,
  TraceButton,
  textOf,
  useEditor,
  useEditorState,
} from "../../../plugin-api/index.ts";
import { StatusMark, StepIcon } from "../Icons.tsx";
import { timingOf } from "../labels.ts";
import type { WorkflowMonitor } from "../monitor.ts";
import { startRun, stopRun } from "../runControl.ts";
import type { Run } from "../runs.ts";
import { isBehind, isOver } from "../runs.ts";
import { Inputs, useInputs } from "./Inputs.tsx";
import { Message, Prose } from "./Message.tsx";
import { StepResult, Values } from "./StepResult.tsx";

export const Turn = memo(({ monitor, run }: { monitor: WorkflowMonitor; run: Run }) => {
  const mayEdit = useEditorState((state) => state.mayEdit);
  const { summary, messages, read } = run;
  const { run: id, status, actor, started_at, ended_at, question, error, redacted } = summary;
  useEffect(() => {
    if (isBehind(run)) monitor.read(run.summary.run);
  }, [monitor, run]);
  const given = Object.entries(mapOf(read?.inputs))
    .filter(([, value]) => value !== summary.query)
    .map(([key, value]) => `${key}: ${textOf(value)}`);
  const asked = [textOf(summary.query), ...given].filter(Boolean).join("\n");
  const tokens = read?.usage.total_tokens;
  const facts = [
    actor,
    ended_at && formatDuration(ended_at - started_at),
    tokens && formatCount(tokens, "token"),
  ];
  return (
    <section className="turn" aria-label={`Run by ${actor}`}>
      {asked && <p className="asked">{asked}</p>}
      {[...messages.values()].map((message) => (
        <Message key={message.index} run={id} message={message} isLive={status === "running"} />
      ))}
      {redacted && <p className="soft">Its content was removed by a redaction.</p>}
      {status === "completed" && !messages.size && !redacted && (
        <Values title="Result" values={read?.outputs} />
      )}
      {status === "paused" && question && (
        <Question monitor={monitor} run={id} question={question} />
      )}
      {error && (
        <p className="problem" role="alert">
          {errorMessage(error.message)}
        </p>
      )}
      <footer className="row">
        <StatusMark status={status} />
        <small className="soft clipped grows" title={formatDate(started_at, true)}>
          {facts.filter(Boolean).join(" · ")}
        </small>
        {status === "completed" && !redacted && <TraceButton result={id} />}
        {mayEdit && !isOver(summary) && (
          <Button icon={Square} onClick={() => stopRun(monitor, id)}>
            Stop
          </Button>
        )}
      </footer>
    </section>
  );
});

function Question({
  monitor,
  run,
  question,
}: {
  monitor: WorkflowMonitor;
  run: string;
  question: RunQuestion;
}) {
  const mayEdit = useEditorState((state) => state.mayEdit);
  const form = useInputs(`${run} ${question.step}`, question.inputs);
  return (
    <fieldset className="question" aria-label="Question" disabled={!mayEdit}>
      <Form
        verb="Answer"
        onSubmit={() => startRun(monitor, null, { run, inputs: form.values }).then(form.clear)}
      >
        {question.tips && <Prose text={question.tips} />}
        <Inputs form={form} isStrict />
        {!mayEdit && <small className="soft">Someone who may edit has to answer.</small>}
      </Form>
    </fieldset>
  );
}

/** In the order in which they began. The one that is selected on the canvas is open. */
export function Steps({ steps }: Pick<Run, "steps">) {
  const edgeStartOf = ({ status, started_at }: RunStep) =>
    (status !== "skipped" && started_at) || Number.MAX_VALUE;
  return (
    <ul className="run-steps plain" aria-label="Steps of the run">
      {[...steps.values()]
        .sort((one, other) => edgeStartOf(one) - edgeStartOf(other))
        .map((turn) => (
          <StepLine key={turn.node} turn={turn} />
        ))}
    </ul>
  );
}

const StepLine = memo(({ turn }: { turn: RunStep }) => {
  const editor = useEditor();
  const { node } = turn;
  const isOpen = useEditorState(({ selection: { nodes } }) => nodes.size === 1 && nodes.has(node));
  const ref = useRef<HTMLLIElement>(null);
  useEffect(() => {
    if (isOpen) ref.current?.scrollIntoView({ block: "nearest" });
  }, [isOpen]);
  function toggle() {
    if (!isOpen) editor.camera.panTo(node);
    editor.select(isOpen ? [] : [node]);
  }
  return (
    <li ref={ref}>
      <button type="button" className="item" aria-expanded={isOpen} onClick={toggle}>
        <StepIcon component={turn.component} />
        <span className="clipped grows">{turn.name}</span>
        <StatusMark status={turn.status}>{timingOf(turn)}</StatusMark>
      </button>
      {isOpen && <StepResult turn={turn} />}
    </li>
  );
});
