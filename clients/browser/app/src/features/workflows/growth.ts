// A workflow, an Iteration and a Loop grow to fit what is put into them.

import type { CanvasNode, SingleCommand } from "@canvas-hub/client";
import type { Editor, Rect } from "../../plugin-api/index.ts";
import { overlap, padded } from "../../plugin-api/index.ts";
import { flowOf, holdsSteps, MARGIN, STEP, STEP_SIZE } from "./graph.ts";

// Far past the nesting that a workflow may have. It ends a cycle of parents.
const MAX_DEPTH = 32;

type Placed = Pick<CanvasNode, "id" | "node_type" | "parent" | "data"> & Rect;

/** The nodes as they will lie once some commands are applied. */
export class PendingLayout {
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

export function growthFor({ canvas }: Editor, layout: PendingLayout): SingleCommand[] {
  const altered = new Map<string, Placed>();
  const latest = (id: string | null) => altered.get(id ?? "") ?? layout.get(id ?? "");

  function fit(child: Placed, depth: number): void {
    const holder = latest(child.parent);
    if (!holder || !holdsSteps(holder) || depth > MAX_DEPTH) return;
    const width = Math.max(holder.width, Math.ceil(child.x + child.width + MARGIN));
    const height = Math.max(holder.height, Math.ceil(child.y + child.height + MARGIN));
    if (!(width > holder.width || height > holder.height)) return;
    const grown = { ...holder, width, height };
    const siblings = [...(holder.node_type === STEP ? canvas.childrenOf(holder.parent) : [])]
      .filter((id) => id !== holder.id && !layout.changed.has(id))
      .flatMap((id) => latest(id) ?? []);
    const moved = [grown, ...pushedAside(siblings, holder, grown)];
    for (const each of moved) altered.set(each.id, each);
    for (const each of moved) fit(each, depth + 1);
  }

  for (const id of layout.changed.keys())
    if (flowOf(layout, id) !== undefined) fit(latest(id) as Placed, 0);
  return [...altered.values()].flatMap(({ id, x, y, width, height }) => {
    const old = layout.get(id) as Placed;
    const commands: SingleCommand[] = [];
    if (x !== old.x || y !== old.y) commands.push({ name: "move_node", payload: { id, x, y } });
    if (width !== old.width || height !== old.height)
      commands.push({ name: "resize_node", payload: { id, width, height } });
    return commands;
  });
}

/** A step that a loop came to cover would seem to be in it. So all on that side move along. */
function pushedAside(siblings: Placed[], old: Rect, grown: Rect): Placed[] {
  const isRight = ({ x }: Rect) => x >= old.x + old.width;
  const isBelow = ({ y }: Rect) => y >= old.y + old.height;
  const covered = siblings.filter((each) => overlap(padded(grown, MARGIN / 2), each));
  const right = covered.some(isRight) ? grown.width - old.width : 0;
  const down = covered.some(isBelow) ? grown.height - old.height : 0;
  return siblings.flatMap((each) => {
    const [x, y] = [each.x + (isRight(each) ? right : 0), each.y + (isBelow(each) ? down : 0)];
    return x === each.x && y === each.y ? [] : { ...each, x, y };
  });
}
