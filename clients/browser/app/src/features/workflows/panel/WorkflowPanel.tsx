import type { CanvasNode } from "@canvas-hub/client";
import { Ellipsis, FileDown, FileUp, Focus, Plus, Settings2, Waypoints } from "lucide-react";
import { type KeyboardEvent, useEffect } from "react";
import {
  Button,
  chooseFiles,
  Menu,
  MenuItem,
  Notice,
  nameOf,
  useEdge,
  useEditor,
  useEditorState,
  useNodesOf,
} from "../../../plugin-api/index.ts";
import { addWorkflow } from "../building.ts";
import { exportWorkflow } from "../files.ts";
import { FLOW } from "../graph.ts";
import { useFlowOf, usePanelState } from "../hooks.ts";
import { monitorOf } from "../monitor.ts";
import { panelStateOf } from "../panelState.ts";
import { BuildTab } from "./BuildTab.tsx";
import { RunTab } from "./RunTab.tsx";
import "./workflow.css";

const TABS = [
  ["build", "Build"],
  ["run", "Run"],
] as const;

export default function WorkflowPanel() {
  const editor = useEditor();
  const panelState = panelStateOf(editor);
  const flows = useNodesOf(FLOW);
  const tab = usePanelState((state) => state.tab);
  const last = usePanelState((state) => state.workflow);
  const { nodes, edges } = useEditorState((state) => state.selection);
  const edge = useEdge(edges.values().next().value);
  const selected = useFlowOf(nodes.values().next().value ?? edge?.source);
  const flow = flows.find(({ id }) => id === (selected ?? last)) ?? flows[0];
  const workflow = flow?.id;
  useEffect(() => {
    if (workflow === undefined) return;
    panelState.setState({ workflow });
    // A bot that a step needs may have connected since.
    if (editor.state.pastVersion === null) monitorOf(editor.client, workflow).check();
  }, [editor, panelState, workflow]);
  if (!flow) return <NoWorkflows />;

  function turnTo(id: string) {
    editor.viewState.unfoldTo(id);
    editor.select();
    panelState.setState({ workflow: id });
    editor.camera.fit([id]);
  }
  return (
    // biome-ignore lint/a11y/noStaticElementInteractions: it only hears the keys of its controls.
    <div className="workflow-panel nokey" onKeyDown={keepKeys}>
      <div className="chooser row">
        <select
          className="input"
          aria-label="Workflow"
          value={flow.id}
          onChange={({ target }) => turnTo(target.value)}
        >
          {flows.map((each) => (
            <option key={each.id} value={each.id}>
              {nameOf(each)}
            </option>
          ))}
        </select>
        <div className="segments" role="tablist">
          {TABS.map(([name, title]) => (
            <button
              key={name}
              type="button"
              role="tab"
              aria-selected={tab === name}
              onClick={() => panelState.setState({ tab: name })}
            >
              {title}
            </button>
          ))}
        </div>
        <More flow={flow} />
      </div>
      {tab === "build" ? <BuildTab flow={flow} /> : <RunTab key={flow.id} flow={flow} />}
    </div>
  );
}

function More({ flow }: { flow: CanvasNode }) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  function showSettings() {
    editor.select();
    panelStateOf(editor).setState({ tab: "build" });
  }
  return (
    <Menu label="Workflow actions" icon={Ellipsis}>
      <MenuItem icon={Settings2} onClick={showSettings}>
        Settings and variables
      </MenuItem>
      <MenuItem icon={Focus} onClick={() => editor.camera.fit([flow.id])}>
        Show all of it
      </MenuItem>
      <MenuItem icon={FileDown} onClick={() => exportWorkflow(editor, flow)}>
        Export as a RAGFlow file
      </MenuItem>
      <hr />
      <MenuItem
        icon={Plus}
        disabled={!mayEdit}
        onClick={() => addWorkflow(editor, editor.camera.middle)}
      >
        New workflow
      </MenuItem>
      <MenuItem icon={FileUp} disabled={!mayEdit} onClick={() => chooseFiles(editor)}>
        Import a RAGFlow file
      </MenuItem>
    </Menu>
  );
}

function NoWorkflows() {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const actions = mayEdit && (
    <>
      <Button look="primary" icon={Plus} onClick={() => addWorkflow(editor, editor.camera.middle)}>
        New workflow
      </Button>
      <Button icon={FileUp} onClick={() => chooseFiles(editor)}>
        Import
      </Button>
    </>
  );
  return (
    <Notice icon={Waypoints} title="No workflows here yet" actions={actions}>
      {mayEdit
        ? "Draw one from steps, or drop a RAGFlow file on the canvas. It runs on the hub, for everyone here to see."
        : "When someone draws one, you can watch it run here."}
    </Notice>
  );
}

/** On a button of a form, Delete would remove the step and an arrow would move it. */
function keepKeys(event: KeyboardEvent<HTMLElement>): void {
  const isInPalette = (event.target as Element).closest(".palette");
  if (!isInPalette && /^(Arrow|Delete|Backspace)/.test(event.key)) event.stopPropagation();
}
