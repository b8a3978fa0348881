import type { CanvasNode, WorkflowCatalog } from "@canvas-hub/client";
import { TriangleAlert } from "lucide-react";
import {
  Draft,
  errorMessage,
  Field,
  Loading,
  Notice,
  useEdge,
  useEditor,
  useEditorState,
  useNode,
} from "../../../plugin-api/index.ts";
import { settingsChange } from "../building.ts";
import { SchemaForm } from "../form/SchemaForm.tsx";
import type { Suggestion } from "../form/schema.ts";
import { STEP } from "../graph.ts";
import { useCatalog } from "../hooks.ts";
import { Palette } from "./Palette.tsx";
import { Problems } from "./Problems.tsx";
import { RouteFields } from "./RouteFields.tsx";
import { StepFields } from "./StepFields.tsx";

const NO_VARIABLES: Suggestion[] = [];

/** The form of what is selected: a step, an edge between two, or else the workflow. */
export function BuildTab({ flow }: { flow: CanvasNode }) {
  const { catalog, error } = useCatalog();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const isOffline = useEditorState((state) => state.status === "offline");
  const { nodes, edges } = useEditorState((state) => state.selection);
  const isOne = nodes.size + edges.size === 1;
  const node = useNode(isOne ? [...nodes][0] : undefined);
  const edge = useEdge(isOne ? [...edges][0] : undefined);
  const [source, target] = [useNode(edge?.source), useNode(edge?.target)];
  if (error) {
    return (
      <Notice icon={TriangleAlert} title="The list of steps could not be loaded">
        {errorMessage(error)}
      </Notice>
    );
  }
  if (!catalog) return <Loading>{isOffline ? "Waiting for the hub…" : undefined}</Loading>;

  const step = node?.node_type === STEP ? node : undefined;
  let [key, fields] = [flow.id, <FlowFields key="flow" flow={flow} catalog={catalog} />];
  if (step) [key, fields] = [step.id, <StepFields key="step" step={step} catalog={catalog} />];
  else if (edge && source?.node_type === STEP && target?.node_type === STEP)
    [key, fields] = [edge.id, <RouteFields key="route" {...{ edge, source, target }} />];
  return (
    <>
      {mayEdit && <Palette flow={flow} catalog={catalog} selected={step} />}
      <div key={key} className="scrolls">
        <fieldset className="stack" disabled={!mayEdit}>
          {fields}
        </fieldset>
      </div>
      <Problems workflow={flow.id} />
    </>
  );
}

function FlowFields({ flow, catalog }: { flow: CanvasNode; catalog: WorkflowCatalog }) {
  const editor = useEditor();
  return (
    <>
      <p className="soft">Select a step or an edge to change it. These are the workflow’s own.</p>
      <Field label="Name">
        <Draft
          className="input"
          value={flow.label}
          merges
          onCommit={(label, base) => editor.label(flow.id, label, base)}
        />
      </Field>
      <SchemaForm
        schema={catalog.flow}
        value={flow.data}
        variables={NO_VARIABLES}
        change={settingsChange(editor, flow)}
      />
    </>
  );
}
