import type { CanvasNode } from "@canvas-hub/client";
import { Puzzle, Waypoints } from "lucide-react";
import type { Editor, NodeType, Point } from "../../plugin-api/index.ts";
import { loadable } from "../../plugin-api/index.ts";
import { addWorkflow } from "./building.ts";
import { FLOW, FLOW_SIZE, flowOf, HOLDER_SIZE, holdsSteps, STEP, STEP_SIZE } from "./graph.ts";
import { growthFor, PendingLayout } from "./growth.ts";
import { keysFor } from "./keys.ts";
import { openWorkflowPanel, WORKFLOW_PANEL } from "./panelState.ts";
import { nextBranchOf } from "./routes.ts";

const StepNode = loadable(() => import("./StepNode.tsx"));

/** With `isEditable` false, nothing about it leads to the panel. */
export function stepType(isEditable: boolean): NodeType {
  const anyStep: NodeType = {
    name: STEP,
    title: "Step",
    icon: Puzzle,
    View: StepNode,
    untypedFields: ["component", "lost_routes"],
    labelFor: (editor, source, target) =>
      target.node_type === STEP ? nextBranchOf(editor, source) : "",
    ...(isEditable && { panel: WORKFLOW_PANEL, extend: askForNextStep }),
  };
  const holder: NodeType = {
    ...anyStep,
    width: HOLDER_SIZE.width,
    height: () => HOLDER_SIZE.height,
    isContainer: true,
  };
  return {
    ...anyStep,
    width: STEP_SIZE.width,
    height: () => STEP_SIZE.height,
    fitsContent: true,
    isRaised: true, // A file's notes may overlap its steps.
    variantFor: (node) => (holdsSteps(node) ? holder : undefined),
  };
}

function askForNextStep(editor: Editor, { id }: CanvasNode, at: Point): void {
  const workflow = flowOf(editor.canvas.nodes, id);
  if (workflow === undefined) return;
  editor.select();
  openWorkflowPanel(editor, { workflow, tab: "build", openEdge: { from: id, at } });
}

export function flowType(isEditable: boolean): NodeType {
  return {
    name: FLOW,
    title: "Workflow",
    icon: Waypoints,
    View: loadable(() => import("./FlowNode.tsx")),
    width: FLOW_SIZE.width,
    height: () => FLOW_SIZE.height,
    isContainer: true,
    untypedFields: ["format"],
    ...(isEditable && {
      panel: WORKFLOW_PANEL,
      create: { order: 5, key: "w", ...FLOW_SIZE, add: addWorkflow },
    }),
    extraCommands(editor, commands) {
      const layout = new PendingLayout(editor, commands);
      return [...keysFor(editor, layout), ...growthFor(editor, layout)];
    },
  };
}
