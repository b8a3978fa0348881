import { useCallback, useState } from "react";
import { callHub, pageOf } from "../hub.ts";
import { Button } from "../ui/Button.tsx";
import { Copyable } from "../ui/Copyable.tsx";
import { Field, Form } from "../ui/Form.tsx";
import { formatDate } from "../ui/format.ts";
import { Checkbox, Select, TextField } from "../ui/Inputs.tsx";
import { toastError } from "../ui/Toasts.tsx";
import { useReloadable } from "../ui/useReloadable.ts";
import { describeRole, GUEST_ROLES, LIFETIMES, secondsOf } from "./roles.ts";

const LOOPBACK = /^(localhost|127\.|\[::1\])/;
const WEEK = String(7 * 86_400);

const reveal = (element: HTMLElement | null) => void element?.scrollIntoView({ block: "nearest" });

export function GuestLinks({
  slug: workspace,
  mayLendExecute,
}: {
  slug: string;
  mayLendExecute: boolean;
}) {
  const [label, setLabel] = useState("");
  const [role, setRole] = useState<keyof typeof GUEST_ROLES>("viewer");
  const [lifetime, setLifetime] = useState(WEEK);
  const [wantsExecute, setExecute] = useState(false);
  const [link, setLink] = useState("");
  const { value, reload } = useReloadable(
    useCallback(() => callHub("links.list", { workspace }), [workspace]),
  );
  const offersExecute = mayLendExecute && role === "editor";
  const execute = offersExecute && wantsExecute;

  async function create() {
    const input = {
      workspace,
      role,
      execute,
      label: label.trim() || null,
      expires_in: secondsOf(lifetime),
    };
    setLink(pageOf(workspace, { token: (await callHub("links.create", input)).token }));
    reload();
  }

  function revoke(token_id: string) {
    setLink("");
    callHub("links.revoke", { workspace, token_id }).then(
      reload,
      toastError("The link could not be revoked, and still works"),
    );
  }

  return (
    <section className="share-section stack">
      <h3>Guest links</h3>
      <Form verb="Create link" onSubmit={create}>
        <div className="choices">
          <TextField
            label="For"
            placeholder="A note (optional)"
            maxLength={100}
            value={label}
            onChange={setLabel}
          />
          <Field label="Access">
            <Select value={role} options={GUEST_ROLES} onChange={setRole} />
          </Field>
          <Field label="Expires in">
            <Select value={lifetime} options={LIFETIMES} onChange={setLifetime} />
          </Field>
        </div>
        {offersExecute && (
          <Checkbox checked={execute} onChange={setExecute}>
            Can run code too
          </Checkbox>
        )}
        {execute && (
          <small className="problem">
            A notebook’s code can do all that the hub can on its machine. Give this link only to
            someone whom you would give a shell there.
          </small>
        )}
      </Form>
      {link && (
        <div key={link} ref={reveal} className="field">
          <span>Anyone with this link has access. Copy it now, as it is not shown again.</span>
          <Copyable text={link} />
          {LOOPBACK.test(location.hostname) && (
            <small className="soft">This address works only on this computer.</small>
          )}
        </div>
      )}
      {Boolean(value?.links.length) && (
        <ul className="entries plain">
          {value?.links.map((each) => {
            const title = each.label ?? `Link of ${formatDate(each.created_at, true)}`;
            return (
              <li key={each.token_id} className="row">
                <span className="grows">
                  <strong>{title}</strong>
                  <small className="soft">
                    {describeRole(each)}
                    {each.expires_at !== null && ` until ${formatDate(each.expires_at, true)}`}
                  </small>
                </span>
                <Button
                  look="quiet"
                  aria-label={`Revoke ${title}`}
                  onClick={() => revoke(each.token_id)}
                >
                  Revoke
                </Button>
              </li>
            );
          })}
        </ul>
      )}
    </section>
  );
}
