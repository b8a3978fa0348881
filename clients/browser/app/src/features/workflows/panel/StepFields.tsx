import type { CanvasNode, JsonObject, WorkflowCatalog } from "@canvas-hub/client";
import { Plus, X } from "lucide-react";
import { useMemo } from "react";
import {
  Button,
  Draft,
  Field,
  IconButton,
  textOf,
  toastError,
  useEditor,
} from "../../../plugin-api/index.ts";
import { addStep, settingsChange } from "../building.ts";
import { JsonField } from "../form/JsonField.tsx";
import { SchemaForm } from "../form/SchemaForm.tsx";
import type { Suggestion } from "../form/schema.ts";
import { componentOf, isOf, keyOf, lostRoutesOf, paramsOf, stepsIn } from "../graph.ts";
import { useFlowOf, useMonitor } from "../hooks.ts";
import { StatusMark, StepIcon } from "../Icons.tsx";
import { renameKey } from "../keys.ts";
import { kindTitleOf, timingOf } from "../labels.ts";
import { lostRoutesChange } from "../routes.ts";
import { StepResult } from "./StepResult.tsx";

export function StepFields({ step, catalog }: { step: CanvasNode; catalog: WorkflowCatalog }) {
  const editor = useEditor();
  const { id } = step;
  const workflow = useFlowOf(id);
  const kind = catalog.components.find(({ name }) => isOf(step, name));
  const turn = useMonitor(workflow, ({ shown }) => shown?.steps.get(id));
  const variables = useVariables(workflow, step);
  const entry = catalog.components.find(({ name }) => name === kind?.entry);
  const lacksEntry = entry && !stepsIn(editor.canvas, id).some((each) => isOf(each, entry.name));
  const change = settingsChange(editor, step);
  function rekey(key: string) {
    try {
      if (key !== keyOf(step)) renameKey(editor, step, key);
    } catch (error) {
      toastError("The key was not changed")(error);
    }
  }
  const asJson = (
    <div className="field">
      <span>All parameters</span>
      <JsonField label="All parameters" value={paramsOf(step)} change={change} needsMap />
    </div>
  );
  return (
    <>
      <div className="field">
        <div className="row">
          <StepIcon component={componentOf(step)} />
          <h3 className="clipped">{kindTitleOf(kind ?? { name: componentOf(step) })}</h3>
        </div>
        <small className="soft">
          {kind?.description ?? "This hub has no such kind of step. Its parameters are kept."}
        </small>
      </div>
      {turn && (
        <details className="last-turn">
          <summary>
            <span className="soft">In the run</span>
            <StatusMark status={turn.status}>{timingOf(turn)}</StatusMark>
          </summary>
          <StepResult turn={turn} />
        </details>
      )}
      <div className="pair">
        <Field label="Name">
          <Draft
            className="input"
            value={step.label}
            merges
            onCommit={(label, base) => editor.label(id, label, base)}
          />
        </Field>
        <Field label="Key">
          <Draft
            className="input"
            value={keyOf(step)}
            waitsForBlur
            onCommit={(key) => rekey(key.trim())}
          />
        </Field>
      </div>
      {lacksEntry && (
        <Button icon={Plus} onClick={() => addStep(editor, entry, { parent: id })}>
          Add the first step of each pass
        </Button>
      )}
      <LostRoutes step={step} />
      {kind ? (
        <SchemaForm
          schema={kind.schema}
          value={paramsOf(step)}
          change={change}
          variables={variables}
        >
          {asJson}
        </SchemaForm>
      ) : (
        <div className="schema-form">{asJson}</div>
      )}
    </>
  );
}

function LostRoutes({ step }: { step: CanvasNode }) {
  const editor = useEditor();
  const routes = lostRoutesOf(step);
  if (!routes.length) return null;
  function remove(route: JsonObject) {
    const rest = routes.filter((each) => each !== route);
    editor.run([lostRoutesChange(step, rest)]);
  }
  return (
    <div className="field">
      <span>Routes of its file that lead to no step</span>
      {routes.map((route, at) => {
        const from = route.kind === "error" ? "After an error" : textOf(route.branch) || "Next";
        return (
          <div key={at} className="row">
            <p className="clipped grows">
              {from} → <code>{textOf(route.to)}</code>
            </p>
            <IconButton
              label={`Remove the route to ${textOf(route.to)}`}
              icon={X}
              onClick={() => remove(route)}
            />
          </div>
        );
      })}
    </div>
  );
}

/** The outputs of the steps that lead to it come first, the nearest at the top. */
function useVariables(workflow: string | undefined, { id }: CanvasNode): Suggestion[] {
  const editor = useEditor();
  const verdict = useMonitor(workflow, (state) => state.verdict);
  return useMemo(() => {
    const { nodes } = editor.canvas;
    const outlines = new Map(Object.entries(verdict?.steps ?? {}));
    const earlier = new Set([id]);
    for (const each of earlier) {
      for (const { source, target } of editor.edgesAt(each))
        if (target === each && outlines.has(source)) earlier.add(source);
      const parent = nodes.get(each)?.parent;
      if (parent && outlines.has(parent)) earlier.add(parent);
    }
    const outputsOf = (node: string): Suggestion[] => {
      const { key, outputs = [] } = (node !== id && outlines.get(node)) || {};
      return outputs.map((name) => ({ value: `${key}@${name}`, hint: nodes.get(node)?.label }));
    };
    const hintFor = (name: string) => (name.startsWith("env.") ? "Variable" : "The run");
    return [
      ...[...earlier].flatMap(outputsOf),
      ...(verdict?.globals ?? []).map((value) => ({ value, hint: hintFor(value) })),
      ...[...outlines.keys()].filter((node) => !earlier.has(node)).flatMap(outputsOf),
    ];
  }, [editor, verdict, id]);
}
