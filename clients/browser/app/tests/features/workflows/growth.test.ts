import { expect, test } from "vitest";
import "../../support/features.ts";
import { growthFor, PendingLayout } from "../../../src/features/workflows/growth.ts";
import { node, readOnlyEditor } from "../../support/canvas.ts";

const flow = node("flow", { node_type: "workflow:flow", width: 600, height: 300 });
const step = node("step", { node_type: "workflow:step", parent: "flow" });

test.each([
  [100, []],
  [700, [{ name: "resize_node", payload: { id: "flow", width: 930, height: 300 } }]],
])("a workflow fits a step that is moved to x = %d", (x, commands) => {
  const editor = readOnlyEditor([flow, step]);
  const layout = new PendingLayout(editor, [
    { name: "move_node", payload: { id: "step", x, y: 80 } },
  ]);
  expect(growthFor(editor, layout)).toEqual(commands);
});
