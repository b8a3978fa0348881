import { useState } from "react";
import { navigate, pageOf, request } from "../hub.ts";
import { Dialog } from "../ui/Dialog.tsx";
import { Field, Form } from "../ui/Form.tsx";

export interface Listed {
  slug: string;
  title: string;
  created_at: number;
}

export function freeSlug(title: string, taken: Listed[]): string {
  const words = title
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .match(/[a-z0-9]+/g);
  const stem = words?.join("-").slice(0, 56) ?? "canvas";
  let slug = stem;
  for (let n = 2; taken.some((each) => each.slug === slug); n++) slug = `${stem}-${n}`;
  return slug;
}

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

export function CreateDialog({ taken, onClose }: { taken: Listed[]; onClose(): void }) {
  const [title, setTitle] = useState("");
  const [chosen, setChosen] = useState<string | null>(null);
  const slug = chosen ?? (title && freeSlug(title, taken));
  const create = () =>
    request("POST", "api/workspaces", { slug, title }).then(() => navigate(pageOf(slug)));
  return (
    <Dialog title="New workspace" onClose={onClose}>
      <Form verb="Create" onSubmit={create} onCancel={onClose}>
        <TitleField value={title} onChange={setTitle} />
        <Field label="Slug, for its address and for bots">
          <input
            className="input"
            required
            maxLength={63}
            value={slug}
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
          It closes for everyone who has it open. The hub’s administrator can bring it back.
        </p>
      </Form>
    </Dialog>
  );
}
