// A workflow, an Iteration and a Loop grow to fit what is put into them.

import type { CanvasNode, SingleCommand } from "@canvas-hub/client";
import type { Editor } from "../canvas/editor.ts";
import type { Rect } from "../canvas/geometry.ts";
import { flowOf, holdsSteps, MARGIN, STEP_SIZE } from "./drawing.ts";

// Far past the nesting that a workflow may have. It ends a cycle of parents.
const MAX_DEPTH = 32;

type Placed = Pick<CanvasNode, "id" | "node_type" | "parent" | "data"> & Rect;

/** The nodes as they will lie once some commands are applied. */
export class Outcome {
  readonly changed = new Map<string, Placed>();
  readonly #editor: Editor;

  constructor(editor: Editor, commands: SingleCommand[]) {
    this.#editor = editor;
    for (const { name, payload } of commands) {
      if (!["add_node", "move_node", "resize_node", "reparent_node"].includes(name)) continue;
      const { id, parent } = payload as Partial<Placed> & { id: string };
      const blank = { id, node_type: "card", parent: null, data: {}, x: 0, y: 0, ...STEP_SIZE };
      const given = Object.entries(payload).filter(([, value]) => value != null);
      // A node that is given a parent and no position stays where it is, inside that parent.
      const corner = name === "reparent_node" ? { parent, x: 0, y: 0 } : {};
      const old = this.get(id) ?? blank;
      this.changed.set(id, { ...old, ...corner, ...Object.fromEntries(given) } as Placed);
    }
  }

  get(id: string): Placed | undefined {
    const node = this.#editor.canvas.nodes.get(id);
    if (this.changed.has(id) || !node) return this.changed.get(id);
    const box = this.#editor.scene.boxes.get(id);
    const shown = box?.isFolded ? undefined : box;
    const width = node.width ?? shown?.width ?? STEP_SIZE.width;
    return { ...node, width, height: node.height ?? shown?.height ?? STEP_SIZE.height };
  }
}

export function growthFor(outcome: Outcome): SingleCommand[] {
  const grown = new Map<string, Placed>();
  const latest = (id: string | null) => grown.get(id ?? "") ?? outcome.get(id ?? "");
  for (const id of outcome.changed.keys()) {
    let child = flowOf(outcome, id) === undefined ? undefined : latest(id);
    for (let depth = 0; child && depth < MAX_DEPTH; depth++) {
      const holder = latest(child.parent);
      if (!holder || !holdsSteps(holder)) break;
      const width = Math.max(holder.width, Math.ceil(child.x + child.width + MARGIN));
      const height = Math.max(holder.height, Math.ceil(child.y + child.height + MARGIN));
      if (!(width > holder.width || height > holder.height)) break;
      child = { ...holder, width, height };
      grown.set(holder.id, child);
    }
  }
  return [...grown.values()].map(({ id, width, height }) => ({
    name: "resize_node",
    payload: { id, width, height },
  }));
}
