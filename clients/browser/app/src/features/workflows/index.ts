import { CirclePlay } from "lucide-react";
import type { EdgeStyle, PluginApi } from "../../plugin-api/index.ts";
import { isEnabled, loadable } from "../../plugin-api/index.ts";
import { workflowDrop } from "./files.ts";
import type { RouteKind } from "./graph.ts";
import { routeKindOf } from "./graph.ts";
import { flowType, stepType } from "./nodeTypes.ts";
import { panelStateOf, WORKFLOW_PANEL } from "./panelState.ts";
import "./edges.css";

// As in palette.css.
const PALETTE = { width: 196, floatsFrom: 1100 };

const ROUTE_STYLES: Record<RouteKind, EdgeStyle> = {
  flow: { className: "flow", prefersSides: true },
  error: { className: "error", dashes: "7 4", title: "After an error" },
  tool: { className: "tool", dashes: "2 4", title: "A tool of the agent" },
};

export default function workflows(api: PluginApi): void {
  const isOn = isEnabled("workflows");
  api.addNodeType(flowType(isOn));
  api.addNodeType(stepType(isOn));
  api.addEdgeStyle((edge, source, target) => {
    const kind = routeKindOf(edge, source, target);
    return kind && ROUTE_STYLES[kind];
  });
  if (!isOn) return;
  api.addFileDrop(workflowDrop);
  api.addPanel({
    name: WORKFLOW_PANEL,
    title: "Workflows",
    icon: CirclePlay,
    order: 2.7,
    key: "r",
    width: 380,
    coversLeft(editor) {
      const isBuilding = editor.state.mayEdit && panelStateOf(editor).getState().tab === "build";
      return isBuilding && innerWidth >= PALETTE.floatsFrom ? PALETTE.width : 0;
    },
    View: loadable(() => import("./panel/WorkflowPanel.tsx")),
  });
}
