import type { SingleCommand } from "@canvas-hub/client";
import { reparentEnclosed } from "../actions/edits.ts";
import type { Editor } from "../editor/editor.ts";
import type { Rect } from "../editor/geometry.ts";
import type { Preview } from "../editor/scene.ts";
import { typeOf } from "../registry/nodeTypes.ts";
import { onEscape } from "./drag.ts";

/** A preview while it lasts, and one command when it ends. What is inside stays where it is. */
export class Resize {
  readonly #editor: Editor;
  readonly #id: string;
  readonly #ending = new AbortController();
  #rect: Rect | null = null;

  constructor(editor: Editor, id: string) {
    this.#editor = editor;
    this.#id = id;
    const { signal } = this.#ending;
    onEscape(() => this.cancel(), signal);
    // React Flow tells of the end only if something has moved.
    addEventListener("pointerup", () => this.finish(), { signal });
  }

  move({ x, y, width, height }: Rect): void {
    if (this.#ending.signal.aborted) return;
    const { scene, canvas } = this.#editor;
    this.#rect = { x, y, width: Math.round(width), height: Math.round(height) };
    const children = scene.boxesOf(canvas.childrenOf(this.#id));
    const previews = new Map<string, Preview>(
      children.map((box) => [box.node.id, { x: box.x, y: box.y }]),
    );
    scene.preview("own", previews.set(this.#id, this.#rect));
  }

  finish(): void {
    const [editor, id, rect] = [this.#editor, this.#id, this.#rect];
    const { scene, canvas } = editor;
    const node = canvas.nodes.get(id);
    if (node && rect) {
      const commands: SingleCommand[] = [
        { name: "resize_node", payload: { id, width: rect.width, height: rect.height } },
      ];
      const place = scene.within(node.parent, rect);
      if (place.x !== Math.round(node.x) || place.y !== Math.round(node.y)) {
        commands.push({ name: "move_node", payload: { id, ...place } });
        for (const child of scene.boxesOf(canvas.childrenOf(id))) {
          commands.push({
            name: "move_node",
            payload: { id: child.node.id, ...scene.within(id, child) },
          });
        }
      }
      if (typeOf(node).isContainer) commands.push(...reparentEnclosed(editor, node, rect));
      editor.run(commands, `type ${id}`);
    }
    this.cancel();
  }

  cancel(): void {
    if (this.#ending.signal.aborted) return;
    this.#ending.abort();
    this.#rect = null;
    this.#editor.scene.preview("own", new Map());
  }
}

/** Make a node that has a height of its own tall enough for what is in `frame`. */
export function growToFit(editor: Editor, id: string, frame: Element): void {
  const box = editor.scene.boxes.get(id);
  const hidden = frame.scrollHeight - frame.clientHeight;
  if (box && box.node.height !== null && hidden > 1 && !typeOf(box.node).isContainer) {
    const payload = { id, width: box.width, height: box.height + hidden };
    editor.run([{ name: "resize_node", payload }], `type ${id}`);
  }
}
