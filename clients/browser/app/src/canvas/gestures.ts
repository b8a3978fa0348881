// Drags and resizes: a preview while they last, and one command when they end.

import type { SingleCommand } from "@canvas-hub/client";
import { typeOf } from "../nodes/registry.ts";
import type { Editor } from "./editor.ts";
import { centerOf, type Point, type Rect } from "./geometry.ts";
import type { Box, Preview } from "./scene.ts";

export class Drag {
  readonly #editor: Editor;
  readonly #from: Point;
  readonly #roots: Box[];
  readonly #containers: Box[];
  #shift: Point = { x: 0, y: 0 };

  /** Drags the selection, by a node that is at `from`. */
  constructor(editor: Editor, from: Point) {
    const { scene, state } = editor;
    this.#editor = editor;
    this.#from = from;
    this.#roots = scene.rootsOf(state.selection.nodes);
    this.#containers = scene
      .containers()
      .filter(({ node }) => !scene.isUnder(node.id, state.selection.nodes));
  }

  move(to: Point): void {
    const editor = this.#editor;
    this.#shift = { x: to.x - this.#from.x, y: to.y - this.#from.y };
    const previews = new Map(
      this.#roots.map((box) => [box.node.id, { ...this.#placeOf(box), isLifted: true }]),
    );
    editor.scene.preview("own", previews);
    editor.company.shareDrag(previews);
    const dropTarget = this.#roots[0] ? this.#parentFor(this.#roots[0]) : null;
    if (dropTarget !== editor.state.dropTarget) editor.set({ dropTarget });
  }

  drop(): void {
    const editor = this.#editor;
    const commands = this.#roots.flatMap((box): SingleCommand[] => {
      const node = editor.client.nodes.get(box.node.id);
      if (!node) return [];
      const parent = this.#parentFor(box);
      const payload = { id: node.id, ...editor.scene.within(parent, this.#placeOf(box)) };
      if (parent !== node.parent)
        return [{ name: "reparent_node", payload: { ...payload, parent } }];
      return payload.x === node.x && payload.y === node.y ? [] : [{ name: "move_node", payload }];
    });
    // Others keep seeing it in flight until the command has reached them, so it never jumps back.
    this.#end(editor.run(commands));
  }

  cancel(): void {
    this.#end(Promise.resolve());
  }

  #end(settled: Promise<void>): void {
    const editor = this.#editor;
    editor.scene.preview("own", new Map());
    editor.set({ dropTarget: null });
    const stopSharing = editor.company.holdDrag();
    if (editor.state.status === "offline") stopSharing();
    else void settled.then(stopSharing);
  }

  #placeOf({ x, y }: Box): Point {
    return { x: x + this.#shift.x, y: y + this.#shift.y };
  }

  #parentFor(box: Box): string | null {
    const { scene, client } = this.#editor;
    const larger = scene
      .boxesOf(this.#containers.map(({ node }) => node.id))
      .filter(
        (each) =>
          each.width * each.height > box.width * box.height || each.node.id === box.node.parent,
      );
    const area = scene.boxAt(centerOf({ ...box, ...this.#placeOf(box) }), larger);
    // A bot may put a node under one that is no area, and a drag does not undo that.
    const parent = client.nodes.get(box.node.parent ?? "");
    return parent && !typeOf(parent).isContainer ? parent.id : (area?.node.id ?? null);
  }
}

/** Whichever side moves, what is inside stays where it is. */
function resizePreviews(editor: Editor, id: string, rect: Rect): Map<string, Preview> {
  const children = editor.scene.boxesOf(editor.client.childrenOf(id));
  return new Map<string, Preview>([
    [id, rect],
    ...children.map(({ node, x, y }) => [node.id, { x, y }] as const),
  ]);
}

export function previewResize(editor: Editor, id: string, { x, y, width, height }: Rect): void {
  editor.scene.preview("own", resizePreviews(editor, id, { x, y, width, height }));
}

export function finishResize(editor: Editor, id: string): void {
  const { scene, client } = editor;
  const box = scene.boxes.get(id);
  if (box) {
    const commands: SingleCommand[] = [
      {
        name: "resize_node",
        payload: { id, width: Math.round(box.width), height: Math.round(box.height) },
      },
    ];
    const place = scene.within(box.node.parent, box);
    if (place.x !== Math.round(box.node.x) || place.y !== Math.round(box.node.y)) {
      commands.push({ name: "move_node", payload: { id, ...place } });
      for (const child of scene.boxesOf(client.childrenOf(id))) {
        commands.push({
          name: "move_node",
          payload: { id: child.node.id, ...scene.within(id, child) },
        });
      }
    }
    editor.run(commands);
  }
  scene.preview("own", new Map());
}
