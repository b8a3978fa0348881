import { Route } from "lucide-react";
import { useState } from "react";
import { useEditor } from "../editor/context.ts";
import { Button } from "../ui/Button.tsx";
import { sourceViewer } from "./sources.ts";

/** `result` is a node, or a workflow's run. */
export function TraceButton({ result }: { result: string }) {
  const editor = useEditor();
  const [isBusy, setBusy] = useState(false);
  const viewer = sourceViewer();
  if (!viewer) return null;
  const trace = () => {
    // So that the pane does not cover it.
    if (editor.canvas.nodes.has(result)) editor.select([result]);
    setBusy(true);
    void viewer.trace(editor, result).then(() => setBusy(false));
  };
  return (
    <Button
      className="nodrag"
      icon={Route}
      title="Show where in the documents it came from"
      disabled={isBusy}
      onClick={trace}
    >
      Trace
    </Button>
  );
}
