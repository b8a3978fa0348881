import type { Person } from "@canvas-hub/client";
import { useState } from "react";
import { callHub } from "../hub.ts";
import { Dialog } from "../ui/Dialog.tsx";
import { Form } from "../ui/Form.tsx";
import { Checkbox, TextField } from "../ui/Inputs.tsx";
import { toast } from "../ui/Toasts.tsx";
import { NewPasswordField } from "./Invitation.tsx";

export function ProfileDialog({ person, onClose }: { person: Person; onClose(): void }) {
  const [name, setName] = useState(person.name);
  const [wantsEmail, setWantsEmail] = useState(person.wants_email);
  const [password, setPassword] = useState("");
  const [newPassword, setNewPassword] = useState("");

  async function save() {
    await callHub("accounts.update_profile", { name, wants_email: wantsEmail });
    onClose();
  }

  async function changePassword() {
    await callHub("accounts.change_password", { password, new_password: newPassword });
    toast("Your password is changed", { detail: "You are signed out everywhere else." });
    onClose();
  }

  return (
    <Dialog title="Your account" onClose={onClose}>
      <div className="stack">
        <Form verb="Save" onSubmit={save}>
          <TextField
            label={`Name, for @${person.id}`}
            required
            maxLength={60}
            value={name}
            onChange={setName}
          />
          {person.email && (
            <Checkbox checked={wantsEmail} onChange={setWantsEmail}>
              <span className="grows">
                Send my inbox to {person.email}, if the hub sends e-mail
              </span>
            </Checkbox>
          )}
        </Form>
        {person.has_password && (
          <Form verb="Change the password" onSubmit={changePassword}>
            <TextField
              label="Present password"
              type="password"
              autoComplete="current-password"
              required
              value={password}
              onChange={setPassword}
            />
            <NewPasswordField label="New password" value={newPassword} onChange={setNewPassword} />
          </Form>
        )}
      </div>
    </Dialog>
  );
}
