import { useCallback, useState } from "react";
import { navigate, pageOf, request } from "../hub.ts";
import { Dialog } from "../ui/Dialog.tsx";
import { Field, Form } from "../ui/Form.tsx";
import { useRequest } from "../ui/useRequest.ts";
import type { Listed } from "./listing.ts";
import { freshSlug, stemOf } from "./slugs.ts";

const TYPING_PAUSE_MS = 150;

function TitleField({ value, onChange }: { value: string; onChange(title: string): void }) {
  return (
    <Field label="Title">
      <input
        className="input"
        required
        maxLength={200}
        value={value}
        onChange={(event) => onChange(event.target.value)}
        onFocus={(event) => event.target.select()}
      />
    </Field>
  );
}

export function CreateDialog({ onClose }: { onClose(): void }) {
  const [title, setTitle] = useState("");
  const [chosen, setChosen] = useState<string | null>(null);
  const stem = title && stemOf(title);
  const suggest = useCallback(() => freshSlug(stem), [stem]);
  const suggested = useRequest(stem && chosen === null ? suggest : null, TYPING_PAUSE_MS);
  const shown = chosen ?? ((!suggested.isStale && suggested.value) || stem);

  async function create() {
    const slug = chosen ?? (await suggest());
    await request("POST", "api/workspaces", { slug, title, fresh: true });
    navigate(pageOf(slug));
  }

  return (
    <Dialog title="New workspace" onClose={onClose}>
      <Form verb="Create" onSubmit={create} onCancel={onClose}>
        <TitleField value={title} onChange={setTitle} />
        <Field label="Slug, for its address and for bots">
          <input
            className="input"
            required
            maxLength={63}
            value={shown}
            onChange={(event) => setChosen(event.target.value)}
          />
        </Field>
      </Form>
    </Dialog>
  );
}

interface Props {
  workspace: Listed;
  onClose(): void;
}

export function RenameDialog({ workspace, onClose }: Props) {
  const [title, setTitle] = useState(workspace.title);
  const rename = () =>
    request("PATCH", `api/workspaces/${workspace.slug}`, { title }).then(onClose);
  return (
    <Dialog title="Rename workspace" onClose={onClose}>
      <Form verb="Rename" onSubmit={rename} onCancel={onClose}>
        <TitleField value={title} onChange={setTitle} />
      </Form>
    </Dialog>
  );
}

export function DeleteDialog({ workspace, onClose }: Props) {
  const remove = () => request("DELETE", `api/workspaces/${workspace.slug}`).then(onClose);
  return (
    <Dialog title={`Delete “${workspace.title}”?`} onClose={onClose}>
      <Form verb="Delete" isDestructive onSubmit={remove} onCancel={onClose}>
        <p className="soft">
          It closes for everyone who has it open, and its links stop working for good. An owner or
          an admin can restore it from the bin.
        </p>
      </Form>
    </Dialog>
  );
}
