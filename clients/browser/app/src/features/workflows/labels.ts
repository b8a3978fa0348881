// The words for steps and their times.

import type { CanvasNode, RunStep, WorkflowComponent } from "@canvas-hub/client";
import { formatDuration, isBlank, isMap, listOf, mapOf, textOf } from "../../plugin-api/index.ts";
import { branchesOf, componentOf, paramsOf } from "./graph.ts";

const TITLES = new Map([
  ["UserFillUp", "Ask the user"],
  ["IterationItem", "Each item"],
  ["LoopItem", "Each pass"],
]);

// The parameters that say most of a step, the most telling first.
const SUMMARY_PARAMS = [
  ...["operation", "url", "content", "tips", "sys_prompt", "prompts", "items_ref", "script"],
  ...["split_ref", "query", "prologue"],
];
const MAX_SUMMARY = 120;

/** A kind of step that another extension provides may have a title of its own. */
export function kindTitleOf({ name, title }: Pick<WorkflowComponent, "name" | "title">): string {
  return title ?? titleOf(name);
}

export function titleOf(component: string): string {
  const spaced = component.replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  return TITLES.get(component) ?? (spaced || "Step");
}

/** A line that tells a step from others of its kind. */
export function summaryOf(step: CanvasNode): string {
  const params = paramsOf(step);
  const names = [...(branchesOf(step)?.keys() ?? Object.keys(mapOf(params.inputs)))];
  const texts = SUMMARY_PARAMS.map((name) => listOf(params[name])[0]).map((each) =>
    isMap(each) ? each.content : each,
  );
  const summary = names.join(" · ") || textOf(texts.find((each) => !isBlank(each)));
  const title = titleOf(componentOf(step));
  const isNamedSo = step.label.toLowerCase().startsWith(title.toLowerCase());
  return summary.slice(0, MAX_SUMMARY) || (isNamedSo ? "" : title);
}

/** Its time, and how often it ran. It is empty while the status says more. */
export function timingOf({ status, elapsed_time, count }: RunStep): string {
  const hasTime = elapsed_time !== null && (status === "completed" || status === "failed");
  return [count > 1 && `${count}×`, hasTime && formatDuration(elapsed_time)]
    .filter(Boolean)
    .join(" ");
}
