import { FileUp, X } from "lucide-react";
import { useEffect, useState } from "react";
import { useStore } from "zustand";
import { useEditor, useEditorState } from "../canvas/context.ts";
import { IconButton } from "../ui/Button.tsx";
import { Dialog } from "../ui/Dialog.tsx";
import { Field, Form } from "../ui/Form.tsx";
import { sizeOf } from "../ui/words.ts";
import "./files.css";
import type { Arrival, PasswordRequest } from "./intake.ts";

const MAX_LISTED = 4;

/** Takes dropped files, and shows them until they are on the canvas. */
export function Arrivals() {
  const { arrivals, locked } = useStore(useEditor().intake.store);
  const mayEdit = useEditorState((state) => state.mayEdit);
  const isHovering = useFileDrops();
  return (
    <>
      {isHovering && (
        <div className="drop-zone">
          <p className="island row">
            <FileUp size={16} />
            {mayEdit
              ? "Drop PDFs, pictures, tables, notebooks, models or workflows to add them"
              : "This canvas is read-only"}
          </p>
        </div>
      )}
      {arrivals.length > 0 && (
        <ul className="arrivals island plain" aria-label="Uploads">
          {arrivals.slice(0, MAX_LISTED).map((arrival) => (
            <Line key={arrival.id} {...arrival} />
          ))}
          {arrivals.length > MAX_LISTED && (
            <li className="soft">and {arrivals.length - MAX_LISTED} more</li>
          )}
        </ul>
      )}
      {locked && <PasswordDialog {...locked} />}
    </>
  );
}

function Line({ file, sent, stop }: Arrival) {
  const isSent = sent === 1;
  const step = sent === null ? "Waiting" : isSent ? "Opening…" : `${Math.round(sent * 100)}%`;
  return (
    <li className="row">
      <div className="grows">
        <p className="clipped">{file.name}</p>
        <progress aria-label={`Upload of ${file.name}`} value={sent ?? 0} />
        <small className="soft">
          {sizeOf(file.size)} · {step}
        </small>
      </div>
      <IconButton label={`Cancel ${file.name}`} icon={X} onClick={() => stop.abort()} />
    </li>
  );
}

function PasswordDialog({ name, attempt, cancel }: PasswordRequest) {
  const [password, setPassword] = useState("");
  return (
    <Dialog title="This PDF has a password" onClose={cancel}>
      <Form
        verb="Unlock"
        onSubmit={() => attempt(password).finally(() => setPassword(""))}
        onCancel={cancel}
      >
        <p className="soft file-name">
          Everyone in this workspace will be able to read “{name}”. The password is not kept.
        </p>
        <Field label="Password">
          <input
            className="input"
            type="password"
            autoComplete="off"
            required
            value={password}
            onChange={({ target }) => setPassword(target.value)}
          />
        </Field>
      </Form>
    </Dialog>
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
      const { camera, intake } = editor;
      const isOnCanvas = (event.target as Element).closest(".surface") !== null;
      const at = isOnCanvas ? camera.toCanvas(event) : camera.middle;
      intake.add([...(event.dataTransfer?.files ?? [])], at, isOnCanvas);
    });
    return () => stop.abort();
  }, [editor]);
  return isHovering;
}
