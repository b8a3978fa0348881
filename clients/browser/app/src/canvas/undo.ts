// Undo within this tab. A step takes back only what it changed, and leaves alone what someone else
// has changed since.

import type {
  CanvasEdge,
  CanvasNode,
  Changes,
  JsonObject,
  SingleCommand,
} from "@canvas-hub/client";
import { typeOf } from "../nodes/registry.ts";
import type { Editor } from "./editor.ts";

type Versions<Item> = Map<string, { before: Item | undefined; after: Item | undefined }>;

interface Step {
  nodes: Versions<CanvasNode>;
  edges: Versions<CanvasEdge>;
  series?: string;
  at: number;
}

const MAX_STEPS = 200;
const SERIES_MS = 5000;

export class UndoStack {
  readonly #editor: Editor;
  readonly #steps = { past: [] as Step[], future: [] as Step[] };

  constructor(editor: Editor) {
    this.#editor = editor;
  }

  record(changes: Changes, series?: string): void {
    const { past } = this.#steps;
    const last = past.at(-1);
    const continues =
      series !== undefined &&
      last?.series === series &&
      Date.now() - last.at < SERIES_MS &&
      // Not across someone else's change, which would be taken back with ours.
      [...changes.nodes].every(([id, before]) => isSame(before, last.nodes.get(id)?.after));
    past.push({ ...this.#stepOf(changes, continues ? past.pop() : undefined), series });
    past.splice(0, past.length - MAX_STEPS);
    this.#steps.future = [];
  }

  travel(to: "past" | "future"): void {
    // A step with nothing left to take back, such as one that the hub refused, is passed over.
    for (let step = this.#steps[to].pop(); step; step = this.#steps[to].pop()) {
      const { changes } = this.#editor.apply(this.#reversal(step));
      if (changes) {
        this.#steps[to === "past" ? "future" : "past"].push(this.#stepOf(changes));
        return;
      }
    }
  }

  #stepOf(changes: Changes, earlier?: Step): Step {
    const { nodes, edges } = this.#editor.client;
    return {
      nodes: versionsOf(changes.nodes, nodes, earlier?.nodes),
      edges: versionsOf(changes.edges, edges, earlier?.edges),
      at: Date.now(),
    };
  }

  #reversal(step: Step): SingleCommand[] {
    const { nodes, edges } = this.#editor.client;
    const commands: SingleCommand[] = [];
    const restored = new Set<string>();
    const willExist = (id: string | null): boolean => {
      if (id === null || nodes.has(id) || restored.has(id)) return true;
      const { before, after } = step.nodes.get(id) ?? {};
      if (!before || after) return false;
      restored.add(id);
      const parent = willExist(before.parent) ? before.parent : null;
      commands.push({ name: "add_node", payload: { ...before, parent } });
      return true;
    };
    for (const [id, { before, after }] of step.nodes) {
      const now = nodes.get(id);
      if (!now) willExist(id);
      else if (before && after && willExist(before.parent))
        commands.push(...nodeReversal(before, after, now));
    }
    for (const [id, { before, after }] of step.edges) {
      if (!isSame(edges.get(id), after)) continue;
      if (after) commands.push({ name: "remove_edge", payload: { id } });
      if (before && willExist(before.source) && willExist(before.target))
        commands.push({ name: "add_edge", payload: before });
    }
    for (const [id, { before, after }] of step.nodes) {
      const now = nodes.get(id);
      const isAsWeLeftIt = now && isSame([now.label, now.data], [after?.label, after?.data]);
      const hasOthersEdges = this.#editor.edgesAt(id).some((edge) => !step.edges.has(edge.id));
      if (!before && isAsWeLeftIt && !hasOthersEdges)
        commands.push({ name: "remove_node", payload: { id } });
    }
    return commands;
  }
}

function versionsOf<Item>(
  changed: ReadonlyMap<string, Item | undefined>,
  now: ReadonlyMap<string, Item>,
  earlier?: Versions<Item>,
): Versions<Item> {
  const versions = new Map(earlier);
  for (const [id, before] of changed)
    versions.set(id, { before, ...versions.get(id), after: now.get(id) });
  return versions;
}

function nodeReversal(before: CanvasNode, after: CanvasNode, now: CanvasNode): SingleCommand[] {
  const { id, parent, x, y } = before;
  const isOurs = (...fields: (keyof CanvasNode)[]) =>
    fields.some((each) => before[each] !== after[each]) &&
    fields.every((each) => now[each] === after[each]);
  const commands: SingleCommand[] = [];
  if (isOurs("parent", "x", "y")) {
    commands.push(
      parent === now.parent
        ? { name: "move_node", payload: { id, x, y } }
        : { name: "reparent_node", payload: { id, parent, x, y } },
    );
  }
  if (isOurs("width", "height")) {
    // No command takes a size away again.
    const type = typeOf(before);
    const size = {
      width: before.width ?? type.width ?? 200,
      height: before.height ?? type.height?.(before) ?? 46,
    };
    commands.push({ name: "resize_node", payload: { id, ...size } });
  }
  const keys = Object.keys({ ...before.data, ...after.data }).filter(
    (key) => !isSame(before.data[key], after.data[key]) && isSame(now.data[key], after.data[key]),
  );
  const data: JsonObject = Object.fromEntries(keys.map((key) => [key, before.data[key] ?? null]));
  if (keys.length || isOurs("label")) {
    commands.push({
      name: "update_node",
      payload: { id, data, label: isOurs("label") ? before.label : undefined },
    });
  }
  return commands;
}

function isSame(one: unknown, other: unknown): boolean {
  return one === other || JSON.stringify(one) === JSON.stringify(other);
}
