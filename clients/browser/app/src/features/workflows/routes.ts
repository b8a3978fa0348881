// The edges that leave a step which chooses, and the branches that their labels name.

import type { CanvasEdge, CanvasNode, JsonObject, SingleCommand } from "@canvas-hub/client";
import type { Editor } from "../../plugin-api/index.ts";
import { branchesOf, branchNamed, lostRoutesOf, routeKindOf } from "./graph.ts";
import { mergesBetween } from "./merges.ts";

function flowEdgesFrom(editor: Editor, step: CanvasNode): CanvasEdge[] {
  const { nodes } = editor.canvas;
  return editor
    .edgesAt(step.id)
    .filter(
      (edge) => edge.source === step.id && routeKindOf(edge, nodes.get(edge.target)) === "flow",
    );
}

/** The label for its next edge: the first branch that leads nowhere yet, or else the last. */
export function nextBranchOf(editor: Editor, step: CanvasNode): string {
  const branches = [...(branchesOf(step)?.keys() ?? [])];
  const led = new Set(flowEdgesFrom(editor, step).map(({ label }) => branchNamed(label, branches)));
  return branches.find((each) => !led.has(each)) ?? branches.at(-1) ?? "";
}

/** As its parameters change, a branch's routes take its new name, or go with it. */
export function reroutingFor(
  editor: Editor,
  step: CanvasNode,
  base: JsonObject,
  params: JsonObject,
): SingleCommand[] {
  const [before, after] = [branchesOf(step, base), branchesOf(step, params)];
  if (!before || !after) return [];
  const successors = successorsOf(before, after);
  const relabelled = (label: string): string | null => {
    const branch = branchNamed(label, [...before.keys()]);
    const successor = branch === undefined ? undefined : successors.get(branch);
    return successor === undefined || successor === branch ? label : successor;
  };
  const commands = flowEdgesFrom(editor, step).flatMap(({ id, label: old }): SingleCommand[] => {
    const label = relabelled(old);
    if (label === null) return [{ name: "remove_edge", payload: { id } }];
    return label === old ? [] : [{ name: "update_edge", payload: { id, label } }];
  });
  const lost = lostRoutesOf(step);
  const kept = lost.flatMap((route) => {
    const branch = typeof route.branch === "string" ? relabelled(route.branch) : route.branch;
    return branch === route.branch ? [route] : branch === null ? [] : [{ ...route, branch }];
  });
  if (lost.some((route, at) => route !== kept[at])) commands.push(lostRoutesChange(step, kept));
  return commands;
}

export function lostRoutesChange({ id, data }: CanvasNode, routes: JsonObject[]): SingleCommand {
  const edits = mergesBetween(
    ["lost_routes"],
    data.lost_routes,
    routes.length ? routes : undefined,
    false,
  );
  return { name: "edit_data", payload: { id, edits } };
}

/** Each old branch's new name, or null if it is gone. One whose fate is unclear is left out. */
function successorsOf(before: Map<string, unknown>, after: Map<string, unknown>) {
  const successors = new Map<string, string | null>();
  const [old, fresh] = [new Map(before), new Map(after)];
  const likenesses = [
    Object.is,
    (one: unknown, other: unknown) => JSON.stringify(one) === JSON.stringify(other),
    // As many are left on each side, so they were edited in place.
    () => old.size === fresh.size,
  ];
  for (const isAlike of likenesses) {
    for (const [name, mark] of old) {
      const [successor] = [...fresh].find(([, other]) => isAlike(mark, other)) ?? [];
      if (successor === undefined) continue;
      successors.set(name, successor);
      old.delete(name);
      fresh.delete(successor);
    }
  }
  if (!fresh.size) for (const name of old.keys()) successors.set(name, null);
  return successors;
}
