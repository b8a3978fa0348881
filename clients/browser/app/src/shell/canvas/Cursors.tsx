import { useSyncExternalStore } from "react";
import { useEditor, useEditorState } from "../editor/context.ts";

export function Cursors() {
  const { camera } = useEditor();
  const collaborators = useEditorState((state) => state.collaborators);
  const zoom = useSyncExternalStore(camera.subscribe, () => camera.viewport.zoom);
  return collaborators.map(
    ({ session, name, color, cursor, caret }) =>
      // Beside a caret, a pointer would only cover the text.
      cursor &&
      !caret && (
        <div
          key={session}
          className="cursor"
          style={{ transform: `translate(${cursor.x}px, ${cursor.y}px)` }}
        >
          <div style={{ scale: String(1 / zoom) }}>
            <svg aria-hidden width={20} height={20} viewBox="-2 -2 20 20">
              <path
                d="M0 0 15 6 8.5 8.5 6 15Z"
                fill={color}
                stroke="#fff"
                strokeWidth={1.5}
                strokeLinejoin="round"
              />
            </svg>
            <span className="tag clipped" style={{ background: color }}>
              {name}
            </span>
          </div>
        </div>
      ),
  );
}
