// The keys that references call steps by. No two in a workflow may be the same.

import type { CanvasNode, SingleCommand } from "@canvas-hub/client";
import type { Editor } from "../../plugin-api/index.ts";
import { freeName, isMap } from "../../plugin-api/index.ts";
import { componentOf, flowOf, keyOf, paramsOf, STEP, stepsIn } from "./graph.ts";
import type { PendingLayout } from "./growth.ts";
import { mergesBetween } from "./merges.ts";

type Step = Parameters<typeof keyOf>[0];

const KEY = /^[A-Za-z0-9_:-]{1,128}$/;
// In braces, or at the start of a selector.
const REFERENCE = /(^\s*|\{)([A-Za-z0-9_:-]+)@/g;

export function freshKey(component: string, taken: ReadonlySet<string>): string {
  const stem = component.replace(/([a-z])([A-Z])/g, "$1_$2").replace(/\W/g, "");
  return freeName(stem.toLowerCase().slice(0, 40) || "step", taken);
}

/** New keys for the steps that come into a workflow which has theirs already. */
export function keysFor({ canvas }: Editor, layout: PendingLayout): SingleCommand[] {
  const incoming = new Map<string, Step>();
  for (const node of layout.changed.values()) {
    const flow = flowOf(layout, node.id);
    // A workflow that is new as a whole keeps its keys.
    if (!flow || !canvas.nodes.has(flow) || flow === flowOf(canvas.nodes, node.id)) continue;
    for (const each of [node, ...stepsIn(canvas, node.id)])
      if (each.node_type === STEP) incoming.set(each.id, each);
  }
  const byFlow = Map.groupBy(incoming.values(), ({ id }) => flowOf(layout, id) as string);
  return [...byFlow].flatMap(([flow, steps]) => {
    const settled = stepsIn(canvas, flow).filter(({ id }) => !incoming.has(id));
    const used = new Set(settled.map(keyOf));
    const taken = new Set([...used, ...steps.map(keyOf)]);
    const fresh = new Map<Step, string>();
    for (const step of steps) {
      if (used.has(keyOf(step))) fresh.set(step, freshKey(componentOf(step), taken));
      used.add(keyOf(step));
      taken.add(fresh.get(step) ?? keyOf(step));
    }
    return rekeying(fresh, steps);
  });
}

/** The references to it follow. Throws if the key will not do. */
export function renameKey(editor: Editor, step: CanvasNode, key: string): void {
  const flow = flowOf(editor.canvas.nodes, step.id);
  const steps = flow === undefined ? [] : stepsIn(editor.canvas, flow);
  const others = new Set(steps.filter(({ id }) => id !== step.id).map(keyOf));
  if (!KEY.test(key)) throw new Error("a key has up to 128 letters, digits, _, : and -");
  if (others.has(key)) throw new Error(`another step has the key “${key}”`);
  // While two steps share a key, its references stay with the other.
  editor.run(rekeying(new Map([[step, key]]), others.has(keyOf(step)) ? [] : steps));
}

function rekeying(fresh: Map<Step, string>, readers: Step[]): SingleCommand[] {
  const names = new Map([...fresh].map(([step, key]) => [keyOf(step), key]));
  const rewritten = (value: unknown): unknown => {
    if (typeof value === "string")
      return value.replace(REFERENCE, (_, start, key) => `${start}${names.get(key) ?? key}@`);
    if (Array.isArray(value)) return value.map(rewritten);
    if (!isMap(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, rewritten(each)]));
  };
  return [
    ...[...fresh].map(
      ([{ id }, key]): SingleCommand => ({ name: "update_node", payload: { id, data: { key } } }),
    ),
    ...(fresh.size ? readers : []).flatMap((step): SingleCommand[] => {
      const edits = mergesBetween(["params"], paramsOf(step), rewritten(paramsOf(step)));
      return edits.length ? [{ name: "edit_data", payload: { id: step.id, edits } }] : [];
    }),
  ];
}
