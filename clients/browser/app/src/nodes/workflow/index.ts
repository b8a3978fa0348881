import { Waypoints } from "lucide-react";
import { addWorkflow } from "../../workflows/building.ts";
import { WORKFLOW_PANEL } from "../../workflows/desk.ts";
import { FLOW, FLOW_SIZE } from "../../workflows/drawing.ts";
import { growthFor, Outcome } from "../../workflows/growth.ts";
import { keysFor } from "../../workflows/keys.ts";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";

export default {
  name: FLOW,
  title: "Workflow",
  icon: Waypoints,
  View: loadable(() => import("./FlowNode.tsx")),
  create: { order: 5, key: "w", ...FLOW_SIZE, add: addWorkflow },
  width: FLOW_SIZE.width,
  height: () => FLOW_SIZE.height,
  isContainer: true,
  panel: WORKFLOW_PANEL,
  consequences(editor, commands) {
    const outcome = new Outcome(editor, commands);
    return [...keysFor(editor, outcome), ...growthFor(editor, outcome)];
  },
} satisfies NodeType;
