import { ArrowLeft, X } from "lucide-react";
import { type CSSProperties, Suspense, useEffect, useState } from "react";
import { useEditor, useEditorState } from "../editor/context.ts";
import { openPanelOf } from "../registry/panels.ts";
import { IconButton } from "../ui/Button.tsx";
import { Loading } from "../ui/Notice.tsx";

export function SidePanel() {
  const editor = useEditor();
  const panel = useEditorState(openPanelOf);
  // The reader takes the place of the panel whose citation opened it, and has a way back.
  const [[before, last], setTrail] = useState<(typeof panel)[]>([undefined, panel]);
  if (last !== panel) setTrail([last, panel]);
  useEffect(() => {
    if (panel) editor.camera.avoidPanel();
  }, [editor, panel]);
  if (!panel) return null;
  return (
    <aside
      className={`side-panel island ${panel.isWide ? "wide" : ""}`}
      aria-label={panel.title}
      style={{ "--panel-width": panel.width && `${panel.width}px` } as CSSProperties}
    >
      <header className="row">
        {panel.isWide && before && (
          <IconButton
            className="back"
            label={`Back to ${before.title}`}
            icon={ArrowLeft}
            onClick={() => editor.set({ panel: before.name })}
          />
        )}
        <h2 className="grows">{panel.title}</h2>
        <IconButton label="Close" icon={X} onClick={() => editor.set({ panel: null })} />
      </header>
      <div className="content">
        <Suspense key={panel.name} fallback={<Loading />}>
          <panel.View />
        </Suspense>
      </div>
    </aside>
  );
}
