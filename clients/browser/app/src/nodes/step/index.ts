import { Puzzle } from "lucide-react";
import { openDesk, WORKFLOW_PANEL } from "../../workflows/desk.ts";
import { flowOf, HOLDER_SIZE, holdsSteps, STEP, STEP_SIZE } from "../../workflows/drawing.ts";
import { nextBranchOf } from "../../workflows/routes.ts";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";

const anyStep: NodeType = {
  name: STEP,
  title: "Step",
  icon: Puzzle,
  View: loadable(() => import("./StepNode.tsx")),
  panel: WORKFLOW_PANEL,
  labelFor: (editor, source, target) =>
    target.node_type === STEP ? nextBranchOf(editor, source) : "",
  extend(editor, { id }, at) {
    const workflow = flowOf(editor.canvas.nodes, id);
    if (workflow === undefined) return;
    editor.select();
    openDesk(editor, { workflow, tab: "build", loose: { from: id, at } });
  },
};

const holder: NodeType = {
  ...anyStep,
  width: HOLDER_SIZE.width,
  height: () => HOLDER_SIZE.height,
  isContainer: true,
};

export default {
  ...anyStep,
  width: STEP_SIZE.width,
  height: () => STEP_SIZE.height,
  fitsContent: true,
  isRaised: true, // A file's notes may overlap its steps.
  variantFor: (node) => (holdsSteps(node) ? holder : undefined),
} satisfies NodeType;
