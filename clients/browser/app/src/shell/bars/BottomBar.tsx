import { useSyncExternalStore } from "react";
import { ACTIONS, addNodeActions } from "../actions/actions.ts";
import { Minimap } from "../canvas/Minimap.tsx";
import { useEditor, useEditorState } from "../editor/context.ts";
import { Button } from "../ui/Button.tsx";
import { ActionButton } from "./ActionControls.tsx";

// As many as a phone has room for.
const NARROW_ADDITIONS = 4;

export function BottomBar() {
  const tool = useEditorState((state) => state.tool);
  const mayEdit = useEditorState((state) => state.mayEdit);
  const isPast = useEditorState((state) => state.pastVersion !== null);
  return (
    <>
      <div className="tools island row" role="toolbar" aria-label="Tools" hidden={isPast}>
        <ActionButton action={ACTIONS.select} isPressed={tool === "select"} />
        <ActionButton action={ACTIONS.hand} isPressed={tool === "hand"} />
        {mayEdit && (
          <>
            <hr />
            {addNodeActions().map((action, place) => (
              <ActionButton
                key={action.title}
                className={place < NARROW_ADDITIONS ? "" : "when-wide"}
                action={action}
              />
            ))}
            <ActionButton className="when-wide" action={ACTIONS.addFile} />
            <hr />
            <ActionButton action={ACTIONS.undo} />
            <ActionButton className="when-wide" action={ACTIONS.redo} />
            <ActionButton className="when-wide" action={ACTIONS.tidy} />
          </>
        )}
        <ActionButton className="when-narrow" action={ACTIONS.fit} />
      </div>
      <div className="navigator island when-wide">
        <Minimap />
        <div className="row">
          <ActionButton action={ACTIONS.zoomOut} />
          <Zoom />
          <ActionButton action={ACTIONS.zoomIn} />
          <ActionButton action={ACTIONS.fit} />
        </div>
      </div>
    </>
  );
}

function Zoom() {
  const { camera } = useEditor();
  const percent = useSyncExternalStore(camera.subscribe, () =>
    Math.round(camera.viewport.zoom * 100),
  );
  return (
    <Button
      look="quiet"
      className="zoom"
      title={ACTIONS.actualSize.title}
      onClick={() => camera.zoomTo(1)}
    >
      {percent}%
    </Button>
  );
}
