import { X } from "lucide-react";
import { Suspense, useEffect } from "react";
import { useEditor, useEditorState } from "../canvas/context.ts";
import { PANELS } from "../panels/registry.ts";
import { Boundary } from "../ui/Boundary.tsx";
import { IconButton } from "../ui/Button.tsx";
import { Loading } from "../ui/Notice.tsx";

export function SidePanel() {
  const editor = useEditor();
  const open = useEditorState((state) => state.panel);
  const panel = PANELS.find(({ name }) => name === open);
  useEffect(() => {
    if (panel) editor.camera.clearPanel();
  }, [editor, panel]);
  if (!panel) return null;
  return (
    <aside className={`side-panel island ${panel.isWide ? "wide" : ""}`} aria-label={panel.title}>
      <header className="row">
        <h2 className="grows">{panel.title}</h2>
        <IconButton label="Close" icon={X} onClick={() => editor.set({ panel: null })} />
      </header>
      <div className="content">
        <Boundary key={panel.name}>
          <Suspense fallback={<Loading />}>
            <panel.View />
          </Suspense>
        </Boundary>
      </div>
    </aside>
  );
}
