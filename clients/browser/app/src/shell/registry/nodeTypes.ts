import type { CanvasNode, JsonObject, SingleCommand, Viewer } from "@canvas-hub/client";
import type { LucideIcon } from "lucide-react";
import type { ComponentType } from "react";
import type { Editor } from "../editor/editor.ts";
import type { Point } from "../editor/geometry.ts";
import type { NodeLike, NodeTraits } from "../editor/nodeTraits.ts";
import { CARD, traitsByName, traitsOf } from "../editor/nodeTraits.ts";

export interface NodeViewProps {
  node: CanvasNode;
  /** Null, or the `data-field` that was double-clicked: "" if none was. */
  editing: string | null;
}

export interface NodeTool {
  /** Its place on the toolbar. The built-in tools have 1 to 6, and the default is after them. */
  order?: number;
  key?: string;
  width?: number;
  height?: number;
  data?: JsonObject;
  /** It is in the main menu too. A phone's toolbar has room for the first four only. */
  inMenu?: boolean;
  /** Makes one in its own way, around a point. */
  add?(editor: Editor, at: Point): void;
}

export interface NodeType extends NodeTraits {
  icon: LucideIcon;
  View: ComponentType<NodeViewProps> & { preload?(): Promise<unknown> };
  /** Its own part of the inspector. */
  Fields?: ComponentType<{ node: CanvasNode }>;
  /** With this it has a tool on the toolbar. */
  create?: NodeTool;
  /** The shell makes one of these to hold plain text, or to group the selection. */
  defaultFor?: "text" | "group";
  /** A new one that is left like this is removed again. */
  isBlank?(node: CanvasNode): boolean;
  /** The children that it `draws`, in their order. */
  listChildren?(canvas: Viewer, id: string): CanvasNode[];
  /** Brings such a child into sight within it. */
  reveal?(editor: Editor, child: string): void;
  /** The hashes of the files that it needs, beside `data.blob`. */
  blobsOf?(node: CanvasNode): string[];
  /** The data of a copy, given the new id of each node that was copied with it. */
  pastedData?(node: NodeLike, renamed: (id: string) => string): JsonObject;
  /** The hub can trace it back to documents, though it cites none itself. */
  isTraceable?: boolean;
  /** What a double click outside its fields does, in place of editing it. */
  open?(editor: Editor, node: CanvasNode): void;
  /** The panel that such a double click opens. */
  panel?: string;
  /** The label of a new edge from it. */
  labelFor?(editor: Editor, source: CanvasNode, target: CanvasNode): string;
  /** What an edge from it that is let go in an empty place does, in place of making a card. */
  extend?(editor: Editor, source: CanvasNode, at: Point): void;
  /** What has to change along with any edit made in this tab. */
  extraCommands?(editor: Editor, commands: SingleCommand[]): SingleCommand[];
}

const LAST = Number.MAX_SAFE_INTEGER;

export const nodeTypes = traitsByName as Map<string, NodeType>;

/** An unknown type is drawn as a plain card. */
export const typeOf = traitsOf as (node: NodeLike) => NodeType;

export function defaultTypeFor(purpose: NonNullable<NodeType["defaultFor"]>): NodeType {
  const found = [...nodeTypes.values()].find(({ defaultFor }) => defaultFor === purpose);
  return found ?? typeOf({ node_type: CARD });
}

/** Those that have a tool, in the toolbar's order. */
export function creatableTypes(): NodeType[] {
  return [...nodeTypes.values()]
    .filter(({ create }) => create)
    .sort((one, other) => (one.create?.order ?? LAST) - (other.create?.order ?? LAST));
}

export function extraCommandsOf(editor: Editor, commands: SingleCommand[]): SingleCommand[] {
  return [...nodeTypes.values()].flatMap((type) => type.extraCommands?.(editor, commands) ?? []);
}
