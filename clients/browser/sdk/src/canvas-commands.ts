import { Connection } from "./connection.ts";
import { textIn } from "./deltas.ts";
import { DataEditor, TableEditor } from "./editors.ts";
import type { DataEdit } from "./edits.ts";
import type { NewNode, NodeOf, NodeUpdate } from "./node-types.ts";
import {
  type CanvasEdge,
  type CanvasNode,
  type Command,
  type Committed,
  type SingleCommand,
  type TextOptions,
  toEdge,
  toNode,
  type WriteOptions,
} from "./types.ts";
import { newId } from "./values.ts";
import type * as wire from "./wire.ts";

/** The methods of a `Client` that build a canvas command and pass it to `execute`. */
export abstract class CanvasCommands<Nodes> extends Connection {
  abstract get nodes(): ReadonlyMap<string, NodeOf<Nodes>>;
  abstract get edges(): ReadonlyMap<string, CanvasEdge>;
  abstract execute(command: Command, options?: WriteOptions): Promise<Committed>;

  /** Add a node. If you give no id or no position, a new id or a free position is chosen. */
  async addNode(fields?: NewNode<Nodes>): Promise<NodeOf<Nodes>> {
    const given = fields as Partial<wire.AddNode> | undefined;
    const payload = { ...given, id: given?.id ?? newId() };
    await this.execute({ name: "add_node", payload });
    // A peer may have removed it already.
    return this.nodes.get(payload.id) ?? (toNode(payload) as NodeOf<Nodes>);
  }

  moveNode(id: string, x: number, y: number): Promise<Committed> {
    return this.execute({ name: "move_node", payload: { id, x, y } });
  }

  resizeNode(id: string, width: number, height: number): Promise<Committed> {
    return this.execute({ name: "resize_node", payload: { id, width, height } });
  }

  /**
   * Change a node's label or data. `data` is a JSON Merge Patch, so a null value removes its key.
   */
  updateNode(id: string, fields: NodeUpdate<Nodes>): Promise<Committed> {
    return this.execute({ name: "update_node", payload: { ...fields, id } as wire.UpdateNode });
  }

  /** Change parts of a node's data. Changes that others make at the same time are kept. */
  editData(id: string, edits: readonly DataEdit[], options?: WriteOptions): Promise<Committed> {
    return this.execute({ name: "edit_data", payload: { id, edits: [...edits] } }, options);
  }

  editEdgeData(id: string, edits: readonly DataEdit[], options?: WriteOptions): Promise<Committed> {
    return this.execute({ name: "edit_edge_data", payload: { id, edits: [...edits] } }, options);
  }

  /** Get an editor for the lists, sets and counters in a node's data. */
  data(id: string, options?: WriteOptions): DataEditor {
    return new DataEditor((edits) => this.editData(id, edits, options));
  }

  edgeData(id: string, options?: WriteOptions): DataEditor {
    return new DataEditor((edits) => this.editEdgeData(id, edits, options));
  }

  /** Get an editor for a table node. */
  table(id: string, options?: WriteOptions): TableEditor {
    return new TableEditor(id, this.#nodes, (edits) => this.editData(id, edits, options));
  }

  /** Put a node inside another. Without a position, it stays where it is on the canvas. */
  reparentNode(
    id: string,
    parent: string | null,
    position?: { x?: number; y?: number },
  ): Promise<Committed> {
    return this.execute({ name: "reparent_node", payload: { ...position, id, parent } });
  }

  /** Remove a node and its edges. Its children are removed too only if `recursive` is true. */
  removeNode(id: string, options?: { recursive?: boolean; reason?: string }): Promise<Committed> {
    return this.execute({ name: "remove_node", payload: { ...options, id } });
  }

  /** Replace the text from `start` up to `end`. Both count code points, as `[...text]` does. */
  spliceText(
    id: string,
    start: number,
    end: number,
    text: string,
    options?: TextOptions,
  ): Promise<Committed> {
    return this.execute({
      name: "splice_text",
      payload: { ...this.#textBase(id, options), start, end, text },
    });
  }

  appendText(
    id: string,
    text: string,
    { field }: Pick<TextOptions, "field"> = {},
  ): Promise<Committed> {
    return this.execute({ name: "splice_text", payload: { id, field, text } });
  }

  /** Replace a text. Only the parts that differ are changed, so others' typing is kept. */
  replaceText(id: string, text: string, options?: TextOptions): Promise<Committed> {
    return this.execute({
      name: "replace_text",
      payload: { ...this.#textBase(id, options), text },
    });
  }

  async addEdge(
    source: string,
    target: string,
    fields: Partial<Omit<wire.AddEdge, "source" | "target">> = {},
  ): Promise<CanvasEdge> {
    const payload = { ...fields, id: fields.id ?? newId(), source, target };
    await this.execute({ name: "add_edge", payload });
    return this.edges.get(payload.id) ?? toEdge(payload);
  }

  updateEdge(id: string, fields: Omit<wire.UpdateEdge, "id">): Promise<Committed> {
    return this.execute({ name: "update_edge", payload: { ...fields, id } });
  }

  removeEdge(id: string): Promise<Committed> {
    return this.execute({ name: "remove_edge", payload: { id } });
  }

  clearCanvas(): Promise<Committed> {
    return this.execute({ name: "clear_canvas", payload: {} });
  }

  checkpoint(name: string): Promise<Committed> {
    return this.execute({ name: "checkpoint", payload: { name } });
  }

  /** Apply all of the commands, or none. */
  batch(commands: Iterable<SingleCommand>, options?: WriteOptions): Promise<Committed> {
    return this.execute({ name: "batch", payload: { commands: [...commands] } }, options);
  }

  get #nodes(): ReadonlyMap<string, CanvasNode> {
    return this.nodes as ReadonlyMap<string, CanvasNode>;
  }

  #textBase(id: string, { field = "text", base }: TextOptions = {}) {
    const node = this.#nodes.get(id);
    return { id, field, base: base ?? (node && textIn(node.data, field)) };
  }
}
