import { ChevronDown, ChevronRight } from "lucide-react";
import { useCallback, useContext, useSyncExternalStore } from "react";
import { Button } from "../ui/Button.tsx";
import { StillContext, useEditor, useEditorState } from "./context.ts";

/** Puts a node's children out of this person's sight, and back. */
export function FoldButton({ id }: { id: string }) {
  const { canvas, outlook } = useEditor();
  const isFolded = useEditorState((state) => state.folded.has(id));
  const subscribe = useCallback((listener: () => void) => canvas.onChange(listener), [canvas]);
  const count = useSyncExternalStore(subscribe, () => canvas.childrenOf(id).size);
  if (useContext(StillContext) || !(count || isFolded)) return null;
  return (
    <Button
      look="quiet"
      className={`fold nodrag ${isFolded ? "" : "when-selected"}`}
      icon={isFolded ? ChevronRight : ChevronDown}
      aria-label={isFolded ? "Unfold" : "Fold"}
      title={isFolded ? "Unfold" : "Fold"}
      onClick={() => outlook.toggle([id])}
      onDoubleClick={(event) => event.stopPropagation()}
    >
      {count}
    </Button>
  );
}
