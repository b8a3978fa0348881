import { Handle, Position, useNodeId, useUpdateNodeInternals } from "@xyflow/react";
import { useContext, useEffect } from "react";
import type { End } from "../actions/edits.ts";
import { StaticRenderContext } from "../editor/context.ts";

const SIDES = [Position.Top, Position.Right, Position.Bottom, Position.Left];

interface DotsProps {
  handle?: string;
  sides?: Position[];
  onPointerEnter?(): void;
}

/** The dots that an edge is drawn from. React Flow knows each as "<side> <handle>". */
export function Dots({ handle = "", sides = SIDES, onPointerEnter }: DotsProps) {
  return sides.map((side) => (
    <Handle
      key={side}
      type="source"
      className="dot"
      id={`${side} ${handle}`}
      position={side}
      isConnectableEnd={false}
      onPointerEnter={onPointerEnter}
    />
  ));
}

/** Put it in an element that has `data-anchor={handle}`, and edges can be anchored there. */
export function Anchor({ handle }: { handle: string }) {
  return useContext(StaticRenderContext) ? null : <LiveAnchor handle={handle} />;
}

function LiveAnchor({ handle }: { handle: string }) {
  const id = useNodeId() ?? "";
  const remeasure = useUpdateNodeInternals();
  // The node may have been measured before its view had loaded.
  useEffect(() => remeasure(id), [remeasure, id]);
  // Its row may have been moved or scrolled since.
  return (
    <Dots
      handle={handle}
      sides={[Position.Left, Position.Right]}
      onPointerEnter={() => remeasure(id)}
    />
  );
}

export function edgeStartOf(node: string, dot: string | null | undefined): End {
  return { node, handle: dot?.slice(dot.indexOf(" ") + 1) || null };
}

export function edgeEndAt(element: Element | null): End | null {
  const node = element?.closest<HTMLElement>(".react-flow__node")?.dataset.id;
  if (node === undefined) return null;
  return { node, handle: element?.closest<HTMLElement>("[data-anchor]")?.dataset.anchor ?? null };
}
