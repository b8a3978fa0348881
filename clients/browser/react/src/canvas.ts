"use client";

import { type CanvasEdge, inOrder, type NodeOf } from "@canvas-hub/client/core";
import { useCallback } from "react";
import { useHub } from "./context.ts";
import type { Canvas, Nodes } from "./register.ts";
import { type IsEqual, revisionOf, useSelection, useStore } from "./store.ts";

/** A node, or undefined if it is missing. With `type`, a node of another type counts as missing. */
export function useNode<Type extends keyof Nodes = keyof Nodes>(
  id?: string | null,
  type?: Type,
): NodeOf<Nodes, Type> | undefined {
  const { canvas } = useHub();
  const subscribe = useCallback(
    (notify: () => void) => canvas.onNode(id ?? "", notify),
    [canvas, id],
  );
  return useStore(subscribe, () => {
    const node = canvas.nodes.get(id ?? "");
    return type === undefined || node?.node_type === type ? node : undefined;
  });
}

export function useEdge(id?: string | null): CanvasEdge | undefined {
  const { canvas } = useHub();
  const subscribe = useCallback(
    (notify: () => void) => canvas.onEdge(id ?? "", notify),
    [canvas, id],
  );
  return useStore(subscribe, () => canvas.edges.get(id ?? ""));
}

/**
 * Anything that is computed from the nodes and edges. The component renders again only if the
 * result differs. By default, arrays and plain objects are compared member by member.
 */
export function useSelector<Value>(
  select: (canvas: Canvas) => Value,
  isEqual?: IsEqual<Value>,
): Value {
  const { canvas } = useHub();
  const subscribe = useCallback((notify: () => void) => canvas.onChange(notify), [canvas]);
  const revision = () => revisionOf(canvas, subscribe);
  return useSelection(subscribe, revision, () => select(canvas), isEqual);
}

export interface ChildrenFilter<Type extends keyof Nodes> {
  type?: Type;
  where?(node: NodeOf<Nodes, Type>): boolean;
}

/** The ids of a node's children, or with null of the top-level nodes, sorted by `data.order`. */
export function useChildren<Type extends keyof Nodes = keyof Nodes>(
  parent: string | null,
  { type, where }: ChildrenFilter<Type> = {},
): readonly string[] {
  return useSelector((canvas) => {
    const children = [...canvas.childrenOf(parent)]
      .flatMap((id) => canvas.nodes.get(id) ?? [])
      .filter((node) => (type === undefined || node.node_type === type) && (where?.(node) ?? true));
    return inOrder(children).map(({ id }) => id);
  });
}
