import type { Role } from "@canvas-hub/client";
import { useState } from "react";
import { callHub } from "../hub.ts";
import { describeRole, LIFETIMES, ROLES, secondsOf } from "../people/roles.ts";
import { Button } from "../ui/Button.tsx";
import { Copyable } from "../ui/Copyable.tsx";
import { Dialog } from "../ui/Dialog.tsx";
import { Field, Form } from "../ui/Form.tsx";
import { formatDate } from "../ui/format.ts";
import { Checkbox, Select, TextField } from "../ui/Inputs.tsx";
import { toastError } from "../ui/Toasts.tsx";
import { useReloadable } from "../ui/useReloadable.ts";
import { useRequest } from "../ui/useRequest.ts";
import { stemOf } from "./slugs.ts";

const list = () => callHub("tokens.list_personal");
const listWorkspaces = () => callHub("workspaces.list");

export function PersonalTokens({ onClose }: { onClose(): void }) {
  const [name, setName] = useState("");
  const [role, setRole] = useState<Role>("editor");
  const [where, setWhere] = useState("");
  const [lifetime, setLifetime] = useState("never");
  const [execute, setExecute] = useState(false);
  const [made, setMade] = useState<{ id: string; token: string } | null>(null);
  const { value, reload } = useReloadable(list);
  const workspaces = useRequest(listWorkspaces).value?.workspaces ?? [];
  const places = {
    "": "All of mine",
    ...Object.fromEntries(workspaces.map((it) => [it.slug, it.title])),
  };

  async function create() {
    const limits = {
      role,
      execute,
      workspaces: where ? [where] : null,
      expires_in: secondsOf(lifetime),
    };
    setMade(await callHub("tokens.create_personal", { name: stemOf(name, name), ...limits }));
    reload();
  }

  function revoke(token_id: string) {
    setMade(null);
    callHub("tokens.revoke_personal", { token_id }).then(
      reload,
      toastError("The token still works"),
    );
  }

  return (
    <Dialog title="Tokens for your bots" size="medium" onClose={onClose}>
      <div className="stack">
        <p className="soft">
          A bot or an MCP client with such a token never has more rights than you. History shows
          both its name and yours.
        </p>
        <Form verb="Create token" onSubmit={create}>
          <div className="choices">
            <TextField
              label="The bot’s name"
              required
              maxLength={40}
              value={name}
              onChange={setName}
            />
            <Field label="At most">
              <Select value={role} options={ROLES} onChange={setRole} />
            </Field>
          </div>
          <div className="choices">
            <Field label="Workspaces">
              <Select<string> value={where} options={places} onChange={setWhere} />
            </Field>
            <Field label="Expires in">
              <Select value={lifetime} options={LIFETIMES} onChange={setLifetime} />
            </Field>
          </div>
          <Checkbox checked={execute} onChange={setExecute}>
            Can run code wherever I can
          </Checkbox>
        </Form>
        {made && (
          <div className="field">
            <span>Copy it now, as it is not shown again. Mention the bot as @{made.id}.</span>
            <Copyable key={made.token} label="Token" text={made.token} />
          </div>
        )}
        <ul className="entries plain">
          {value?.tokens.map((each) => (
            <li key={each.token_id} className="row">
              <span className="grows">
                <strong>{each.id}</strong>
                <small className="soft">
                  {describeRole(each)} · {each.workspaces?.join(", ") ?? "all of your workspaces"}
                  {each.expires_at !== null && ` · until ${formatDate(each.expires_at)}`}
                </small>
              </span>
              <Button
                look="quiet"
                aria-label={`Revoke ${each.id}`}
                onClick={() => revoke(each.token_id)}
              >
                Revoke
              </Button>
            </li>
          ))}
        </ul>
      </div>
    </Dialog>
  );
}
