// What is wrong with a model or its values, and how to mend that.

import { type CanvasNode, type JsonObject, type SimulationInput, Table } from "@canvas-hub/client";
import { Info, TriangleAlert, X } from "lucide-react";
import {
  Button,
  errorMessage,
  IconButton,
  mapOf,
  textOf,
  useEditor,
  useEditorState,
  useNode,
} from "../../../plugin-api/index.ts";
import type { InputLink } from "../inputLinks.ts";
import { runnerOf, useFailure, useWhyUnavailable } from "../runs.ts";
import { Unverified } from "../Unverified.tsx";
import type { Inputs } from "../useInputs.ts";
import { showFeed } from "./FeedDialog.tsx";
import { columnFixes, numberFixes, WHICH_COLUMN } from "./fixes.ts";

const MAX_PROBLEMS = 5;
const MAX_SAID = 600;

export function Problems({ node, inputs }: { node: CanvasNode; inputs: Inputs }) {
  const unavailable = useWhyUnavailable();
  const problem = textOf(node.data.problem) || inputs.error?.message;
  const all = [...inputs.checked.values()];
  const troubles = [...all.filter((it) => it.problem), ...all.filter((it) => it.warning)];
  return (
    <>
      {problem && (
        <p className="remark problem" role="alert">
          <TriangleAlert size={14} />
          {errorMessage(problem.slice(0, MAX_SAID))}
        </p>
      )}
      {troubles.slice(0, MAX_PROBLEMS).map((input) => (
        <InputProblem key={input.name} input={input} link={inputs.links.get(input.name)} />
      ))}
      {troubles.length > MAX_PROBLEMS && (
        <p className="remark soft">And {(troubles.length - MAX_PROBLEMS).toLocaleString()} more.</p>
      )}
      <Unverified inputs={all.filter((it) => !it.problem)} />
      <Failure model={node.id} />
      {unavailable && (
        <p className="remark soft">
          <Info size={14} />
          {unavailable}
        </p>
      )}
    </>
  );
}

function InputProblem({ input, link }: { input: SimulationInput; link?: InputLink }) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const { name, edge, problem, warning } = input;
  const table = useNode(input.node);
  const columns = table && link ? columnFixes(Table.of(table.data), link, input) : [];
  const fixes = [...columns, ...numberFixes(input)];
  const isOfUnit = /_unit$|dimension/.test(input.cause ?? "");
  const choice =
    link &&
    (isOfUnit ? "Choose the unit…" : link.handle === null && problem && "Choose the columns…");
  const fix = (data: JsonObject) =>
    edge && editor.run([{ name: "update_edge", payload: { id: edge, data } }]);
  return (
    <div className={`remark ${problem ? "problem" : "warning"}`} role="alert">
      <TriangleAlert size={14} />
      <div className="grows">
        <strong>{name.slice(0, 200)}</strong>:{" "}
        {columns.length ? WHICH_COLUMN : `${problem ?? warning}.`}
        {mayEdit && edge && (fixes.length > 0 || choice) && (
          <div className="fixes row nodrag">
            {fixes.map(({ title, data }) => (
              <Button key={JSON.stringify(data)} onClick={() => fix(data)}>
                <span className="clipped">{title}</span>
              </Button>
            ))}
            {choice && <Button onClick={() => showFeed(editor, link)}>{choice}</Button>}
          </div>
        )}
      </div>
    </div>
  );
}

function Failure({ model }: { model: string }) {
  const editor = useEditor();
  const error = useFailure(model);
  // A wrong value has its own remark, which goes when it is mended. That of a sweep's run has none.
  if (!error || (error.code === "VALIDATION_ERROR" && !error.message.startsWith("With ")))
    return null;
  const log = textOf(mapOf(error.details).log).trim();
  return (
    <div className="remark problem" role="alert">
      <TriangleAlert size={14} />
      <div className="grows">
        {errorMessage(error).slice(0, MAX_SAID)}
        {log && <pre className="nodrag nowheel">{log}</pre>}
      </div>
      <IconButton
        className="nodrag"
        label="Dismiss the error"
        icon={X}
        onClick={() => runnerOf(editor).dismiss()}
      />
    </div>
  );
}
