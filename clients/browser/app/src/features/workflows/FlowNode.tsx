import { Pencil, Play, Square, TriangleAlert, Waypoints } from "lucide-react";
import { useContext } from "react";
import type { NodeViewProps } from "../../plugin-api/index.ts";
import {
  Button,
  FoldButton,
  formatCount,
  InlineLabel,
  isEnabled,
  StaticRenderContext,
  useEditor,
  useEditorState,
} from "../../plugin-api/index.ts";
import { useMonitor } from "./hooks.ts";
import { StatusMark } from "./Icons.tsx";
import { monitorOf } from "./monitor.ts";
import type { WorkflowPanelState } from "./panelState.ts";
import { openWorkflowPanel } from "./panelState.ts";
import { stopRun } from "./runControl.ts";
import "./flow.css";

export default function FlowNode({ node, editing }: NodeViewProps) {
  return (
    <div className="flow-heading row" data-field="label">
      <Waypoints size={18} />
      {editing === null ? (
        <p className="clipped">{node.label || "Workflow"}</p>
      ) : (
        <InlineLabel node={node} placeholder="Workflow" />
      )}
      {!useContext(StaticRenderContext) && isEnabled("workflows") && (
        <Controls workflow={node.id} />
      )}
      <FoldButton id={node.id} />
    </div>
  );
}

function Controls({ workflow }: { workflow: string }) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const run = useMonitor(workflow, ({ shown }) => shown?.summary.run);
  const status = useMonitor(workflow, ({ shown }) => shown?.summary.status);
  const errors = useMonitor(
    workflow,
    ({ verdict }) => verdict?.problems.filter(({ severity }) => severity === "error").length ?? 0,
  );
  const open = (tab: WorkflowPanelState["tab"]) => () => {
    editor.select();
    openWorkflowPanel(editor, { workflow, tab });
  };
  return (
    <div className="controls row nodrag">
      {mayEdit && (
        <Button icon={Pencil} onClick={open("build")}>
          Build
        </Button>
      )}
      {mayEdit && run && status === "running" ? (
        <Button icon={Square} onClick={() => stopRun(monitorOf(editor.client, workflow), run)}>
          Stop
        </Button>
      ) : (
        <Button icon={Play} onClick={open("run")}>
          {mayEdit ? "Run" : "Runs"}
        </Button>
      )}
      {status && (
        <Button look="quiet" onClick={open("run")}>
          <StatusMark status={status} />
        </Button>
      )}
      {errors > 0 && (
        <Button look="quiet" onClick={open("build")}>
          <span className="run-mark" data-severity="error">
            <TriangleAlert size={14} />
            {formatCount(errors, "error")}
          </span>
        </Button>
      )}
    </div>
  );
}
