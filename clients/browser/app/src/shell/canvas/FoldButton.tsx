import { useSelector } from "@canvas-hub/react";
import { ChevronDown, ChevronRight } from "lucide-react";
import { useContext } from "react";
import { StaticRenderContext, useEditor, useEditorState } from "../editor/context.ts";
import { Button } from "../ui/Button.tsx";

/** Puts a node's children out of this person's sight, and back. */
export function FoldButton({ id }: { id: string }) {
  const { viewState } = useEditor();
  const isFolded = useEditorState((state) => state.folded.has(id));
  const count = useSelector((canvas) => canvas.childrenOf(id).size);
  if (useContext(StaticRenderContext) || !(count || isFolded)) return null;
  return (
    <Button
      look="quiet"
      className={`fold nodrag ${isFolded ? "" : "when-selected"}`}
      icon={isFolded ? ChevronRight : ChevronDown}
      aria-label={isFolded ? "Unfold" : "Fold"}
      title={isFolded ? "Unfold" : "Fold"}
      onClick={() => viewState.toggle([id])}
      onDoubleClick={(event) => event.stopPropagation()}
    >
      {count}
    </Button>
  );
}
