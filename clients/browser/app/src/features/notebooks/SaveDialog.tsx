import type { CanvasNode } from "@canvas-hub/client";
import { useState } from "react";
import type { Editor } from "../../plugin-api/index.ts";
import {
  Dialog,
  Field,
  Form,
  onlySelected,
  showDialog,
  textOf,
  toastError,
  useEditor,
} from "../../plugin-api/index.ts";
import { checkAvailable, saveTo } from "./running.ts";

/** Gives the selected notebook a file. */
function SaveDialog({ onClose }: { onClose(): void }) {
  const editor = useEditor();
  const [notebook] = useState(() => onlySelected(editor));
  const [path, setPath] = useState(
    textOf(notebook?.data.path) || `${notebook?.label || "Untitled"}.ipynb`,
  );
  const save = () => saveTo(editor, notebook?.id ?? "", path.trim().toWellFormed()).then(onClose);
  return (
    <Dialog title="Save the notebook" onClose={onClose}>
      <Form verb="Save" onSubmit={save} onCancel={onClose}>
        <Field label="File name">
          <input
            className="input"
            required
            value={path}
            onChange={({ target }) => setPath(target.value)}
            onFocus={({ target }) =>
              target.setSelectionRange(0, path.replace(/\.ipynb$/, "").length)
            }
          />
        </Field>
        <small className="soft">
          It goes into this workspace’s notebooks folder on the hub, and is kept up to date there.
        </small>
      </Form>
    </Dialog>
  );
}

export function askForPath(editor: Editor, notebook: string): void {
  editor.select([notebook]);
  showDialog(editor, SaveDialog);
}

export function saveNotebook(editor: Editor, { id, data }: CanvasNode): void {
  const refusal = "The notebook was not saved";
  if (!checkAvailable(editor, "write", refusal)) return;
  if (data.path) saveTo(editor, id).catch(toastError(refusal));
  else askForPath(editor, id);
}
