// Each folder here is a node type. Its `index.ts` is small and loads with the canvas; the components
// that it names load when they are first needed.

import type { CanvasNode, JsonObject, SingleCommand } from "@canvas-hub/client";
import type { LucideIcon } from "lucide-react";
import type { ComponentType } from "react";
import type { Editor } from "../canvas/editor.ts";
import type { Point } from "../canvas/geometry.ts";
import { firstLineOf, textOf } from "../ui/words.ts";
import type { Loadable } from "./loadable.ts";

export interface NodeViewProps {
  node: CanvasNode;
  /** Null, or the `data-field` that was double-clicked: "" if none was. */
  editing: string | null;
}

type Typed = Pick<CanvasNode, "node_type"> & Partial<Pick<CanvasNode, "data">>;

export interface NodeType {
  /** The `node_type` that it draws. */
  name: string;
  title: string;
  icon: LucideIcon;
  View: Loadable<NodeViewProps>;
  /** The key of its text in `data`, if that is not `text`. */
  textField?: string;
  /** Its own part of the inspector. */
  Fields?: ComponentType<{ node: CanvasNode }>;
  /** With this it has a place on the toolbar, and a key. */
  create?: {
    order: number;
    key: string;
    width: number;
    height?: number;
    data?: JsonObject;
    /** Makes one in its own way, around a point. */
    add?(editor: Editor, at: Point): void;
  };
  /** The size of a node that has none, until it is measured. */
  width?: number;
  height?(node: CanvasNode): number;
  /** Its height always follows its content. */
  fitsContent?: boolean;
  /** Even so, `height` knows only a part of that, and the rest is measured. */
  isMeasured?: boolean;
  /** A new one that is left like this is removed again. */
  isBlank?(node: CanvasNode): boolean;
  /** Nodes dropped on it become its children. */
  isContainer?: boolean;
  /** The type of the children that it draws itself. They have no box of their own. */
  draws?: string;
  /** Brings such a child into sight within it. */
  reveal?(editor: Editor, child: string): void;
  /** The hashes of the files that it needs, beside `data.blob`. */
  blobsOf?(node: CanvasNode): string[];
  /** The data of a copy, given the new id of each node that was copied with it. */
  pastedData?(node: Typed, renamed: (id: string) => string): JsonObject;
  /** It lies over the nodes beside it. */
  isRaised?: boolean;
  /** Its children are its team, each tied to it by a line. */
  leads?: boolean;
  /** What a double click outside its fields does, in place of editing it. */
  open?(editor: Editor, node: CanvasNode): void;
  /** The panel that such a double click opens. */
  panel?: string;
  /** The label of a new edge from it. */
  labelFor?(editor: Editor, source: CanvasNode, target: CanvasNode): string;
  /** What an edge from it that is let go in an empty place does, in place of making a card. */
  extend?(editor: Editor, source: CanvasNode, at: Point): void;
  /** What has to change along with any edit made in this tab. */
  consequences?(editor: Editor, commands: SingleCommand[]): SingleCommand[];
  /** Another shape for some of its nodes, by their data. */
  variantFor?(node: Typed): NodeType | undefined;
  /** How far below its top a handle is; undefined for one that it lacks. */
  anchor?(node: CanvasNode, handle: string, scrollTop?: number): number | undefined;
}

const found = import.meta.glob<NodeType>("./*/index.ts", { eager: true, import: "default" });
const byName = new Map(Object.values(found).map((type) => [type.name, type]));

export const CARD = byName.get("card") as NodeType;

export const CREATABLE = [...byName.values()]
  .flatMap((type) => (type.create ? [{ ...type, create: type.create }] : []))
  .sort((one, other) => one.create.order - other.create.order);

/** What to call a node in a list. */
export function nameOf(node: CanvasNode): string {
  const { title, textField = "text" } = typeOf(node);
  return node.label.slice(0, 200) || firstLineOf(textOf(node.data[textField])) || title;
}

/** An unknown type is drawn as a plain card. */
export function typeOf(node: Typed): NodeType {
  const type = byName.get(node.node_type) ?? CARD;
  return type.variantFor?.(node) ?? type;
}

export function consequencesOf(editor: Editor, commands: SingleCommand[]): SingleCommand[] {
  return [...byName.values()].flatMap((type) => type.consequences?.(editor, commands) ?? []);
}
