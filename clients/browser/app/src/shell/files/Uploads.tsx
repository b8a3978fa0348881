import { FileUp, X } from "lucide-react";
import { useEffect, useState } from "react";
import { useStore } from "zustand";
import { useEditor, useEditorState } from "../editor/context.ts";
import { fileDrops } from "../registry/fileDrops.ts";
import { IconButton } from "../ui/Button.tsx";
import { formatSize } from "../ui/format.ts";
import { FileProblems } from "./FileProblems.tsx";
import { addFiles, uploadsOf } from "./uploadQueue.ts";
import "./files.css";
import type { Upload } from "./uploadQueue.ts";

const MAX_LISTED = 4;

/** Takes dropped files, and shows them until they are on the canvas. */
export function Uploads() {
  const { uploads } = useStore(uploadsOf(useEditor()).store);
  const mayEdit = useEditorState((state) => state.mayEdit);
  const isHovering = useFileDrops();
  return (
    <>
      {isHovering && (
        <div className="drop-zone">
          <p className="island row">
            <FileUp size={16} />
            {mayEdit
              ? `Drop ${new Intl.ListFormat("en-GB", { type: "disjunction" }).format(fileDrops.map(({ title }) => title))} to add them`
              : "This canvas is read-only"}
          </p>
        </div>
      )}
      <div className="file-status">
        {uploads.length > 0 && (
          <ul className="uploads island plain" aria-label="Uploads">
            {uploads.slice(0, MAX_LISTED).map((upload) => (
              <UploadRow key={upload.id} {...upload} />
            ))}
            {uploads.length > MAX_LISTED && (
              <li className="soft">and {uploads.length - MAX_LISTED} more</li>
            )}
          </ul>
        )}
        <FileProblems />
      </div>
    </>
  );
}

function UploadRow({ file, sent, stop }: Upload) {
  const isSent = sent === 1;
  const step = sent === null ? "Waiting" : isSent ? "Opening…" : `${Math.round(sent * 100)}%`;
  return (
    <li className="row">
      <div className="grows">
        <p className="clipped">{file.name}</p>
        <progress aria-label={`Upload of ${file.name}`} value={sent ?? 0} />
        <small className="soft">
          {formatSize(file.size)} · {step}
        </small>
      </div>
      <IconButton label={`Cancel ${file.name}`} icon={X} onClick={() => stop.abort()} />
    </li>
  );
}

/** Whether files are being held over the page. Other drags, as of text, are left alone. */
function useFileDrops(): boolean {
  const editor = useEditor();
  const [isHovering, setHovering] = useState(false);
  useEffect(() => {
    const stop = new AbortController();
    const on = (type: `drag${"enter" | "over" | "leave"}` | "drop", act: (e: DragEvent) => void) =>
      addEventListener(type, (event) => event.dataTransfer?.types.includes("Files") && act(event), {
        signal: stop.signal,
      });
    // Each element that is entered is also left, so what remains is the one under the pointer.
    let entered: EventTarget | null = null;
    on("dragenter", (event) => {
      entered = event.target;
      setHovering(true);
    });
    on("dragleave", ({ target }) => target === entered && setHovering(false));
    on("dragover", (event) => event.preventDefault());
    on("drop", (event) => {
      setHovering(false);
      if (event.defaultPrevented) return; // The text editor has read it as text.
      event.preventDefault();
      const { camera } = editor;
      const isOnCanvas = (event.target as Element).closest(".surface") !== null;
      const at = isOnCanvas ? camera.toCanvas(event) : camera.middle;
      addFiles(editor, [...(event.dataTransfer?.files ?? [])], at, isOnCanvas);
    });
    return () => stop.abort();
  }, [editor]);
  return isHovering;
}
