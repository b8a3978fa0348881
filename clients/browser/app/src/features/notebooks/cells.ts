// Reading a notebook off the canvas. Anyone may have written its data, so each part is checked.

import type { CanvasNode, KernelStatus, Viewer } from "@canvas-hub/client";
import { isHash, mapOf, textOf } from "../../plugin-api/index.ts";

export const NOTEBOOK = "jupyter:notebook";
export const CELL = "jupyter:cell";
export const NOTEBOOK_SIZE = { width: 720, height: 620 };

export type QueueState = "queued" | "running";

const STATUSES: KernelStatus[] = ["starting", "idle", "busy", "stopped", "dead"];

export function cellTypeOf({ data }: CanvasNode): string {
  return textOf(data.cell_type ?? "code");
}

export function positionOf({ data }: CanvasNode): string | null {
  return typeof data.position === "string" ? data.position : null;
}

/** In the hub's order: by position and then by id, and those without a position last. */
export function cellsOf(canvas: Viewer, notebook: string): CanvasNode[] {
  const compare = (a: string, b: string) => Number(a > b) - Number(a < b);
  return [...canvas.childrenOf(notebook)]
    .flatMap((id) => canvas.nodes.get(id) ?? [])
    .filter(({ node_type }) => node_type === CELL)
    .sort((one, other) => {
      const [a, b] = [positionOf(one), positionOf(other)];
      const byPosition = Number(a === null) - Number(b === null) || compare(a ?? "", b ?? "");
      return byPosition || compare(one.id, other.id);
    });
}

export function kernelOf({ data }: CanvasNode) {
  const { status, name, message } = mapOf(data.kernel);
  const spec = mapOf(mapOf(data.metadata).kernelspec);
  const known = STATUSES.find((each) => each === status) ?? "stopped";
  return {
    status: known,
    isLive: known !== "stopped" && known !== "dead",
    /** The kernelspec that the notebook asks for. */
    wanted: textOf(spec.name),
    title: textOf(spec.display_name || spec.name || name || "Kernel"),
    message: textOf(message),
  };
}

export function languageOf({ data }: CanvasNode): string {
  const { kernelspec, language_info } = mapOf(data.metadata);
  const spec = mapOf(kernelspec);
  const language = spec.language || mapOf(language_info).name || spec.name || "python";
  return textOf(language)
    .toLowerCase()
    .replace(/^python.*/, "python");
}

const statesByQueue = new WeakMap<object, ReadonlyMap<string, QueueState>>();

/** The cells that are in its queue. Every cell asks, so it is worked out once. */
export function queueStatesIn(notebook: CanvasNode): ReadonlyMap<string, QueueState> {
  const known = statesByQueue.get(notebook);
  if (known) return known;
  const states = new Map<string, QueueState>();
  for (const { cell, running } of Object.values(mapOf(notebook.data.queue)).map(mapOf)) {
    if (running || !states.has(textOf(cell)))
      states.set(textOf(cell), running ? "running" : "queued");
  }
  statesByQueue.set(notebook, states);
  return states;
}

/** The blobs that manifests anywhere in the value refer to. */
export function hashesIn(value: unknown): string[] {
  if (typeof value !== "object" || value === null) return [];
  const { blob } = mapOf(value);
  return [...(isHash(blob) ? [blob] : []), ...Object.values(value).flatMap(hashesIn)];
}
