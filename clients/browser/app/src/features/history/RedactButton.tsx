import type { CanvasNode } from "@canvas-hub/client";
import { Eraser } from "lucide-react";
import { useEffect, useState } from "react";
import {
  Button,
  Dialog,
  Field,
  Form,
  nameOf,
  showDialog,
  toast,
  useEditor,
} from "../../plugin-api/index.ts";
import type { Subject } from "./entries.ts";

/** For admins. With several `subjects`, its dialog asks which. */
export function RedactButton({ subjects }: { subjects: Subject[] }) {
  const editor = useEditor();
  if (!subjects.length || !editor.client.identity.scopes.includes("admin")) return null;
  // The panel closes while the client reconnects, so the dialog is not a part of it.
  const open = () =>
    showDialog(editor, ({ onClose }) => <RedactDialog subjects={subjects} onClose={onClose} />);
  return (
    <Button icon={Eraser} onClick={open}>
      Redact…
    </Button>
  );
}

function RedactDialog({ subjects, onClose }: { subjects: Subject[]; onClose(): void }) {
  const { client } = useEditor();
  const [chosen, setChosen] = useState(0);
  const { kind, id } = subjects[chosen] as Subject;
  const name = useLastName(subjects[chosen] as Subject);
  const isPresent = (kind === "node" ? client.nodes : client.edges).has(id);

  async function redact() {
    await client.flush(); // The edit that removed the text may still be on its way.
    const { warnings } = await client.history.redact(kind === "node" ? id : { edge: id });
    onClose();
    toast(`The ${kind}’s past is destroyed`, {
      detail: [...warnings, "Backups and exports that were made earlier still have it."].join(" "),
      isError: warnings.length > 0,
    });
  }

  return (
    <Dialog title={subjects.length > 1 ? "Redact" : `Redact “${name}”?`} onClose={onClose}>
      <Form verb="Redact" isDestructive onSubmit={redact} onCancel={onClose}>
        {subjects.length > 1 && (
          <Field label="What to redact">
            <select
              className="input"
              value={chosen}
              onChange={({ target }) => setChosen(Number(target.value))}
            >
              {subjects.map((each, at) => (
                <option key={`${each.kind} ${each.id}`} value={at}>
                  {at === chosen ? name : each.name}
                </option>
              ))}
            </select>
          </Field>
        )}
        <p>
          This destroys everything that the {kind} held in the past, for everyone. It cannot be
          undone.
        </p>
        <p className="soft">
          {isPresent
            ? "What it holds now stays, so first delete the text that must go."
            : "It has been deleted. If anyone brings it back, it will be empty."}
        </p>
      </Form>
    </Dialog>
  );
}

/** The timeline calls a deleted node by its id, unless it has read the event that added it. */
function useLastName({ kind, id, name }: Subject): string {
  const { client } = useEditor();
  const [found, setFound] = useState<CanvasNode>();
  useEffect(() => {
    if (kind !== "node" || name !== id) return;
    client.history.node(id).then(
      ({ node }) => setFound(node as CanvasNode),
      () => {},
    );
  }, [client, kind, id, name]);
  return kind === "node" && found?.id === id ? nameOf(found) : name;
}
