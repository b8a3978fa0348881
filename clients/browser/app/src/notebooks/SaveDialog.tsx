import { useState } from "react";
import { onlySelected } from "../canvas/actions.ts";
import { useEditor } from "../canvas/context.ts";
import { Dialog } from "../ui/Dialog.tsx";
import { Field, Form } from "../ui/Form.tsx";
import { textOf } from "../ui/words.ts";
import { saveTo } from "./running.ts";

/** Gives the selected notebook a file. */
export function SaveDialog({ onClose }: { onClose(): void }) {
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
