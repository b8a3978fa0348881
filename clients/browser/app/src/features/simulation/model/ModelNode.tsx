import type { CanvasNode } from "@canvas-hub/client";
import { useMemo, useState } from "react";
import type { NodeViewProps } from "../../../plugin-api/index.ts";
import {
  Button,
  Draft,
  errorMessage,
  isEnabled,
  textOf,
  toast,
  useEditor,
  useEditorState,
  useRequest,
} from "../../../plugin-api/index.ts";
import { Heading } from "../Heading.tsx";
import { RunButton } from "../RunButton.tsx";
import { runnerOf, useRun, useWhyUnavailable } from "../runs.ts";
import { useInputs } from "../useInputs.ts";
import { groupsOf, handleOf, KINDS, variablesIn } from "../variables.ts";
import { Problems } from "./Problems.tsx";
import { showSweep } from "./SweepDialog.tsx";
import { VariableRow } from "./VariableRow.tsx";
import { VariableSearch } from "./VariableSearch.tsx";
import "./model.css";

const TITLES = { parameter: "Parameters", input: "Inputs", output: "Outputs" };

export default function ModelNode({ node, editing }: NodeViewProps) {
  const { data } = node;
  const groups = groupsOf(node);
  const inputs = useInputs(node);
  const [isFinding, setFinding] = useState(false);
  const hasUnlisted = groups.some(({ lines }) => lines.some(({ about }) => !about.name));
  const { all, error } = useAllVariables(
    node.id,
    isEnabled("simulation") && (isFinding || hasUnlisted),
  );
  const version = textOf(data.fmi_version).slice(0, 10);
  return (
    <div className="simulation model">
      <Heading node={node} editing={editing}>
        <small className="soft" title={textOf(data.description)}>
          {version && `FMI ${version}`}
        </small>
      </Heading>
      <Controls node={node} />
      {groups.map(({ kind, lines, hidden }) => (
        <section key={kind} aria-label={TITLES[kind]}>
          <div className="group row">
            <h3 className="grows">{TITLES[kind]}</h3>
            {hidden > 0 && (
              <button
                type="button"
                className="nodrag"
                aria-expanded={isFinding}
                disabled={!isEnabled("simulation")}
                onClick={() => setFinding(!isFinding)}
              >
                {hidden.toLocaleString()} more…
              </button>
            )}
          </div>
          {lines.map((each) => (
            <VariableRow
              key={each.name}
              node={node}
              variable={all.get(handleOf(each)) ?? each}
              link={inputs.links.get(each.name)}
              input={inputs.checked.get(each.name)}
            />
          ))}
        </section>
      ))}
      {isFinding && (
        <VariableSearch {...{ node, all, error, inputs }} onClose={() => setFinding(false)} />
      )}
      <Problems node={node} inputs={inputs} />
    </div>
  );
}

/** By their handles. The node's own data has only the first of a large model's. */
function useAllVariables(model: string, isWanted: boolean) {
  const { client } = useEditor();
  const ask = useMemo(
    () => (isWanted ? (signal: AbortSignal) => client.simulation.get(model, { signal }) : null),
    [client, model, isWanted],
  );
  const { value, error } = useRequest(ask);
  const all = useMemo(() => {
    const variables = KINDS.flatMap((kind) => variablesIn(value ?? {}, kind));
    return new Map(variables.map((each) => [handleOf(each), each]));
  }, [value]);
  return { all, error };
}

function Controls({ node: { id, data } }: { node: CanvasNode }) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const run = useRun(id);
  const unavailable = useWhyUnavailable();
  const problem = textOf(data.problem);

  function setStopTime(text: string) {
    const seconds = text.trim() ? Number(text) : null;
    if (Number.isFinite(seconds ?? 0)) editor.update(id, { data: { stop_time: seconds } });
    else toast("The stop time is a number of seconds, such as 0.5", { isError: true });
  }

  return (
    <div className="controls row">
      <fieldset className="row soft" disabled={!mayEdit}>
        Until
        <Draft
          className="input nodrag nopan nokey"
          label="Stop time"
          placeholder="default"
          waitsForBlur
          value={textOf(data.stop_time)}
          onCommit={setStopTime}
        />
        s
      </fieldset>
      <div className="grows">
        {run && (
          <>
            <p className="soft clipped">
              {run.status === "waiting" ? "Starting" : "Running"}
              {!run.stop && ` for ${run.actor}`}…
            </p>
            <progress aria-label="Simulation" value={run.fraction ?? 0} />
          </>
        )}
      </div>
      <Button
        className="nodrag"
        title={unavailable ?? "One run for each value, in one plot"}
        disabled={Boolean(unavailable ?? (problem || run?.stop))}
        onClick={() => showSweep(editor, id)}
      >
        Sweep…
      </Button>
      <RunButton
        model={id}
        verb="Run"
        problem={problem ? errorMessage(problem) : undefined}
        onRun={() => runnerOf(editor).start(id)}
      />
    </div>
  );
}
