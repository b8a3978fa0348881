import type { Person } from "@canvas-hub/client";
import { Ellipsis, KeyRound, Mail, Shield, UserCheck, UserPlus, UserX } from "lucide-react";
import { type ReactNode, useState } from "react";
import { callHub } from "../hub.ts";
import { Avatar } from "../ui/Avatar.tsx";
import { Button } from "../ui/Button.tsx";
import { formatAgo, formatDate } from "../ui/format.ts";
import { Menu, MenuItem } from "../ui/Menu.tsx";
import { toastError } from "../ui/Toasts.tsx";
import { useReloadable } from "../ui/useReloadable.ts";
import { DisableDialog, EmailDialog, InviteDialog, LinkDialog } from "./dialogs.tsx";
import { Entry, Rows } from "./Rows.tsx";

const list = () => callHub("accounts.list");

export function People({ own, onChange }: { own: string; onChange(): void }) {
  const { value, error, reload } = useReloadable(list);
  const [dialog, setDialog] = useState<ReactNode>(null);
  function onClose() {
    setDialog(null);
    reload();
    onChange();
  }
  const attempt = (change: Promise<unknown>) =>
    change.then(onClose, toastError("Nothing was changed"));

  async function reset({ id, name }: Person) {
    const made = await callHub("accounts.reset_password", { person: id });
    setDialog(<LinkDialog title={`Reset link for ${name}`} made={made} onClose={onClose} />);
  }

  function row(person: Person) {
    const { id, name, email, is_admin, disabled, signed_in_at } = person;
    const state = disabled ? "disabled" : signed_in_at && `signed in ${formatAgo(signed_in_at)}`;
    return (
      <Entry
        key={id}
        title={name}
        icon={<Avatar id={id} name={name} />}
        remarks={[`@${id}`, email, is_admin && "admin", state]}
      >
        <Menu label={`Actions for ${name}`} icon={Ellipsis}>
          <MenuItem
            icon={KeyRound}
            disabled={disabled}
            onClick={() => reset(person).catch(toastError("No link was made"))}
          >
            Make a reset link
          </MenuItem>
          <MenuItem
            icon={Mail}
            onClick={() => setDialog(<EmailDialog person={person} onClose={onClose} />)}
          >
            Change the e-mail address
          </MenuItem>
          <MenuItem
            icon={Shield}
            disabled={id === own}
            onClick={() => attempt(callHub("accounts.update", { person: id, is_admin: !is_admin }))}
          >
            {is_admin ? "Take away admin rights" : "Make an admin"}
          </MenuItem>
          {disabled ? (
            <MenuItem
              icon={UserCheck}
              onClick={() => attempt(callHub("accounts.enable", { person: id }))}
            >
              Enable
            </MenuItem>
          ) : (
            <MenuItem
              icon={UserX}
              isDanger
              disabled={id === own}
              onClick={() => setDialog(<DisableDialog person={person} onClose={onClose} />)}
            >
              Disable
            </MenuItem>
          )}
        </Menu>
      </Entry>
    );
  }

  return (
    <>
      <div className="row">
        <h2 className="grows">Accounts</h2>
        <Button
          look="primary"
          icon={UserPlus}
          onClick={() => setDialog(<InviteDialog onClose={onClose} />)}
        >
          Invite someone
        </Button>
      </div>
      <Rows label="Accounts" error={error}>
        {value?.people.map(row)}
      </Rows>
      {Boolean(value?.invitations.length) && (
        <>
          <h2>Links that are waiting</h2>
          <Rows label="Invitations">
            {value?.invitations.map(
              ({ id, is_reset, username, email, is_admin, created_by, expires_at }) => (
                <Entry
                  key={id}
                  title={`${is_reset ? "Reset link" : "Invitation"} for ${username ?? email ?? "anyone"}`}
                  remarks={[
                    is_admin && "as admin",
                    `from ${created_by}`,
                    `until ${formatDate(expires_at, true)}`,
                  ]}
                >
                  <Button
                    look="quiet"
                    onClick={() => attempt(callHub("accounts.withdraw", { invitation: id }))}
                  >
                    Withdraw
                  </Button>
                </Entry>
              ),
            )}
          </Rows>
        </>
      )}
      {dialog}
    </>
  );
}
