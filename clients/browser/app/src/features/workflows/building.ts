// Making workflows and steps, and changing their parameters.

import {
  type CanvasNode,
  type JsonObject,
  newId,
  type SingleCommand,
  type WorkflowComponent,
} from "@canvas-hub/client";
import type { Editor, Point } from "../../plugin-api/index.ts";
import { boundsOf, freeName, freeRectBelow, mapOf } from "../../plugin-api/index.ts";
import type { Change } from "./form/schema.ts";
import {
  FLOW,
  FLOW_SIZE,
  flowOf,
  HEADER,
  HOLDER_SIZE,
  holdsSteps,
  isOf,
  keyOf,
  MARGIN,
  STEP,
  STEP_SIZE,
  stepsIn,
} from "./graph.ts";
import { freshKey } from "./keys.ts";
import { kindTitleOf, titleOf } from "./labels.ts";
import { mergesBetween } from "./merges.ts";
import { openWorkflowPanel } from "./panelState.ts";
import { nextBranchOf, reroutingFor } from "./routes.ts";

const GAP = { x: 80, y: 30 };
const FIRST_SPOT = { x: MARGIN, y: HEADER + 10 };

export function addWorkflow(editor: Editor, center: Point): void {
  const [id, begin] = [newId(), newId()];
  const { width, height } = FLOW_SIZE;
  const wanted = { x: center.x - width / 2, y: center.y - height / 2, width, height };
  const place = freeRectBelow(editor.scene.boxesOf(editor.canvas.childrenOf(null)), wanted, GAP.y);
  const flows = [...editor.canvas.nodes.values()].filter(({ node_type }) => node_type === FLOW);
  const label = freeName("Workflow", new Set(flows.map((each) => each.label)), " ");
  editor.run([
    { name: "add_node", payload: { id, node_type: FLOW, label, ...place, data: { format: 1 } } },
    stepAddition(id, "Begin", new Set(), { id: begin, ...FIRST_SPOT }),
  ]);
  editor.select([begin]);
  openWorkflowPanel(editor, { workflow: id, tab: "build" });
  editor.camera.fit([id]);
}

/** The workflow, Iteration or Loop at a point. */
export function holderAt({ scene }: Editor, point: Point): string | undefined {
  const holders = scene.containers().filter(({ node }) => holdsSteps(node));
  return scene.boxAt(point, holders)?.node.id;
}

export interface Placing {
  parent: string;
  /** Its middle, on the canvas. Without one it finds a free place. */
  at?: Point;
  /** The step that leads to it. */
  after?: CanvasNode;
}

export function addStep(
  editor: Editor,
  { name, title, initial, entry }: Pick<WorkflowComponent, "name" | "title" | "initial" | "entry">,
  { parent, at, after }: Placing,
): void {
  const { canvas, scene } = editor;
  const steps = stepsIn(canvas, flowOf(canvas.nodes, parent) ?? parent);
  const taken = new Set(steps.map(keyOf));
  const size = entry ? HOLDER_SIZE : STEP_SIZE;
  editor.viewState.unfoldTo(steps.find((each) => each.parent === parent)?.id ?? parent);
  const siblings = scene
    .boxesOf(canvas.childrenOf(parent))
    .map(({ node, width, height }) => ({ x: node.x, y: node.y, width, height, id: node.id }));
  let place: Point;
  if (at) {
    const { x, y } = scene.within(parent, {
      x: at.x - STEP_SIZE.width / 2,
      y: at.y - STEP_SIZE.height / 2,
    });
    place = { x: Math.max(x, MARGIN), y: Math.max(y, HEADER) };
  } else {
    const last = siblings.find(({ id }) => id === after?.id);
    const all = boundsOf(siblings);
    const below = all ? { x: MARGIN, y: all.y + all.height + GAP.y } : FIRST_SPOT;
    const wanted = last ? { x: last.x + last.width + GAP.x, y: last.y } : below;
    place = freeRectBelow(siblings, { ...wanted, ...size }, GAP.y);
  }
  const id = newId();
  const label = freeName(
    kindTitleOf({ name, title }),
    new Set(steps.map((each) => each.label)),
    " ",
  );
  const fields = { id, label, x: place.x, y: place.y, ...(entry ? size : {}) };
  const commands = [stepAddition(parent, name, taken, fields, initial)];
  if (entry) commands.push(stepAddition(id, entry, taken, FIRST_SPOT));
  if (after && !isOf(after, "ExitLoop") && name !== "Begin") {
    const edge = { id: newId(), source: after.id, target: id, label: nextBranchOf(editor, after) };
    commands.push({ name: "add_edge", payload: edge });
  }
  editor.run(commands);
  editor.select([id]);
  if (!at) editor.camera.panTo(id);
}

function stepAddition(
  parent: string,
  component: string,
  taken: ReadonlySet<string>,
  fields: Partial<CanvasNode>,
  params: JsonObject = {},
): SingleCommand {
  const data = { key: freshKey(component, taken), component, params };
  const payload = { id: newId(), node_type: STEP, label: titleOf(component), parent, data };
  return { name: "add_node", payload: { ...payload, ...fields } };
}

/** A step's parameters, or a workflow's data. An update gets them as they are by then. */
export function settingsChange(editor: Editor, shown: CanvasNode): Change {
  return (update, { base = (old: unknown) => old, isText } = { isText: false }) => {
    // If it is gone, the hub refuses the edit, and what was typed is offered back.
    const node = editor.client.nodes.get(shown.id) ?? shown;
    const { id, node_type, data } = node;
    const isStep = node_type === STEP;
    const present = isStep ? data.params : data;
    const [before, after] = [base(present), update(present)];
    const edits = mergesBetween(isStep ? ["params"] : [], before, after, isText);
    if (!edits.length) return;
    const rerouting = isStep ? reroutingFor(editor, node, mapOf(before), mapOf(after)) : [];
    editor.run(
      [{ name: "edit_data", payload: { id, edits } }, ...rerouting],
      rerouting.length ? undefined : `type ${id}`,
    );
  };
}
