// The types that `connect<Nodes>()` derives. `Nodes` maps each `node_type` to the type of its data.

import type { CanvasNode, JsonObject } from "./types.ts";
import type * as wire from "./wire.ts";

export type AnyNodes = Record<string, JsonObject>;

/** A node of one of the types. Comparing its `node_type` narrows its `data`. */
export type NodeOf<Nodes, Type extends keyof Nodes = keyof Nodes> = string extends keyof Nodes
  ? CanvasNode
  : {
      [Each in Type]: Omit<CanvasNode, "node_type" | "data"> & {
        readonly node_type: Each;
        readonly data: Readonly<Nodes[Each]>;
      };
    }[Type];

export type NewNode<Nodes> = string extends keyof Nodes
  ? Partial<wire.AddNode>
  : {
      [Each in keyof Nodes]: Omit<Partial<wire.AddNode>, "node_type" | "data"> & {
        node_type: Each;
        data: Nodes[Each];
      };
    }[keyof Nodes];

export type NodeUpdate<Nodes> = string extends keyof Nodes
  ? Omit<wire.UpdateNode, "id">
  : Omit<wire.UpdateNode, "id" | "data"> & { data?: MergePatch<Nodes[keyof Nodes]> };

type MergePatch<Value> = Value extends readonly unknown[]
  ? Value
  : Value extends object
    ? { [Key in keyof Value]?: MergePatch<Value[Key]> | null }
    : Value;
