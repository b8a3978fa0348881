import { expect, test } from "vitest";
import "../../support/features.ts";
import { nextBranchOf, reroutingFor } from "../../../src/features/workflows/routes.ts";
import { edge, node, readOnlyEditor } from "../../support/canvas.ts";

const params = { category_description: { Sales: {}, Support: {} } };
const step = (id: string, data = {}) => node(id, { node_type: "workflow:step", data });
const chooser = step("c", { component: "Categorize", params });
const editor = () => readOnlyEditor([chooser, step("s")], [edge("c", "s", { label: " sales" })]);

test("a new edge takes the first branch that leads nowhere", () => {
  expect(nextBranchOf(editor(), chooser)).toBe("Support");
});

test.each([
  [
    { Orders: {}, Support: {} },
    { name: "update_edge", payload: { id: "c-s", label: "Orders" } },
  ],
  [{ Support: {} }, { name: "remove_edge", payload: { id: "c-s" } }],
])("a route follows its branch to %j", (category_description, command) => {
  expect(reroutingFor(editor(), chooser, params, { category_description })).toEqual([command]);
});
