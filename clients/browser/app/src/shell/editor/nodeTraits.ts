// What laying out and naming a node needs to know of its type. `NodeType` adds what draws it.

import type { CanvasNode, JsonObject } from "@canvas-hub/client";
import { firstLineOf, textOf } from "../ui/format.ts";

/** A node, or as much of one as a command that adds it has. */
export type NodeLike = Pick<CanvasNode, "node_type"> & Partial<Pick<CanvasNode, "data">>;

export interface NodeTraits {
  /** The `node_type` that it draws. */
  name: string;
  title: string;
  /** False if its view has no text box to open. Otherwise keys wait for that box until Escape. */
  editsInPlace?: boolean;
  /** The key of its text in `data`, if that is not `text`. */
  textField?: string;
  /** The keys of `data` that nobody types in. A refused change to them is not offered back. */
  untypedFields?: string[];
  /** All that was typed in a new one, as one text, if its fields one by one would be unreadable. */
  asText?(data: JsonObject): string;
  /** What to call a field, given its path in `data`, when its text is offered back. */
  nameField?(node: CanvasNode, path: string[]): string | undefined;
  /** The size of a node that has none, until it is measured. */
  width?: number;
  height?(node: CanvasNode): number;
  /** Its height always follows its content. */
  fitsContent?: boolean;
  /** Even so, `height` knows only a part of that, and the rest is measured. */
  isMeasured?: boolean;
  /** Nodes dropped on it become its children. */
  isContainer?: boolean;
  /** The type of the children that it draws itself. They have no box of their own. */
  draws?: string;
  /** It lies over the nodes beside it. */
  isRaised?: boolean;
  /** A line joins it to each of its children, as in an organisation chart. */
  linksChildren?: boolean;
  /** How far below its top a handle is; undefined for one that it lacks. */
  anchor?(node: CanvasNode, handle: string, scrollTop?: number): number | undefined;
  /** Other traits for some of its nodes, by their data. */
  variantFor?(node: NodeLike): this | undefined;
}

/** The protocol's default `node_type`. It also draws the types that no plugin has added. */
export const CARD = "card";

export const traitsByName = new Map<string, NodeTraits>();

export function traitsOf(node: NodeLike): NodeTraits {
  const traits = traitsByName.get(node.node_type) ?? (traitsByName.get(CARD) as NodeTraits);
  return traits.variantFor?.(node) ?? traits;
}

/** What to call a node in a list. */
export function nameOf(node: CanvasNode): string {
  const { title, textField = "text" } = traitsOf(node);
  return node.label.slice(0, 200) || firstLineOf(textOf(node.data[textField])) || title;
}
