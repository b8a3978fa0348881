import type { OperationOutput, Person } from "@canvas-hub/client";
import { useState } from "react";
import { callHub, HUB_URL } from "../hub.ts";
import { Copyable } from "../ui/Copyable.tsx";
import { Dialog } from "../ui/Dialog.tsx";
import { Form } from "../ui/Form.tsx";
import { formatCount, formatDate } from "../ui/format.ts";
import { Checkbox, TextField } from "../ui/Inputs.tsx";
import { toast } from "../ui/Toasts.tsx";

type Invited = OperationOutput<"accounts.invite">;

interface Props {
  onClose(): void;
}

export function InviteDialog({ onClose }: Props) {
  const [email, setEmail] = useState("");
  const [isAdmin, setAdmin] = useState(false);
  const [made, setMade] = useState<Invited | null>(null);
  const invite = () =>
    callHub("accounts.invite", { email: email || null, is_admin: isAdmin }).then(setMade);
  if (made) return <LinkDialog title="Their invitation" made={made} onClose={onClose} />;
  return (
    <Dialog title="Invite someone" onClose={onClose}>
      <Form verb="Make the link" onSubmit={invite} onCancel={onClose}>
        <TextField
          label="E-mail address (optional)"
          type="email"
          value={email}
          onChange={setEmail}
        />
        <Checkbox checked={isAdmin} onChange={setAdmin}>
          Make them an admin, who can open every workspace and run code
        </Checkbox>
      </Form>
    </Dialog>
  );
}

export function LinkDialog({ title, made, onClose }: Props & { title: string; made: Invited }) {
  return (
    <Dialog title={title} size="medium" onClose={onClose}>
      <div className="stack">
        <p className="soft">
          {made.is_mailed ? "It is being sent by e-mail." : "Send it to them yourself."} It works
          once, until {formatDate(made.expires_at, true)}, and is not shown again.
        </p>
        <Copyable text={made.url ?? new URL(`.${made.path}`, HUB_URL).href} />
      </div>
    </Dialog>
  );
}

export function EmailDialog({ person, onClose }: Props & { person: Person }) {
  const [email, setEmail] = useState(person.email ?? "");
  const save = () => callHub("accounts.update", { person: person.id, email }).then(onClose);
  return (
    <Dialog title={`E-mail address of ${person.name}`} onClose={onClose}>
      <Form verb="Save" onSubmit={save} onCancel={onClose}>
        <TextField label="E-mail address" type="email" required value={email} onChange={setEmail} />
      </Form>
    </Dialog>
  );
}

export function DisableDialog({ person, onClose }: Props & { person: Person }) {
  async function disable() {
    const { length } = (await callHub("accounts.disable", { person: person.id })).taken_over;
    const detail = length
      ? `You now own ${formatCount(length, "workspace")} of theirs.`
      : undefined;
    toast(`${person.name} is disabled`, { detail });
    onClose();
  }
  return (
    <Dialog title={`Disable ${person.name}?`} onClose={onClose}>
      <Form verb="Disable" isDestructive onSubmit={disable} onCancel={onClose}>
        <p className="soft">
          They are signed out at once, and their bots, guest links, kernels and runs end. Their work
          stays under their name. You become an owner of any workspace that has no other.
        </p>
      </Form>
    </Dialog>
  );
}
