import { CirclePlay } from "lucide-react";
import { lazy } from "react";
import { deskOf, WORKFLOW_PANEL } from "../../workflows/desk.ts";
import type { PanelType } from "../registry.ts";

// As in palette.css.
const PALETTE = { width: 196, floatsFrom: 1100 };

export default {
  name: WORKFLOW_PANEL,
  title: "Workflows",
  icon: CirclePlay,
  order: 2.7,
  key: "r",
  width: 380,
  coversLeft(editor) {
    const isBuilding = editor.state.mayEdit && deskOf(editor).getState().tab === "build";
    return isBuilding && innerWidth >= PALETTE.floatsFrom ? PALETTE.width : 0;
  },
  View: lazy(() => import("./WorkflowPanel.tsx")),
} satisfies PanelType;
