import type { OperationOutput } from "@canvas-hub/client";
import { useCallback, useState } from "react";
import { callHub } from "../hub.ts";
import { Button } from "../ui/Button.tsx";
import { formatDate } from "../ui/format.ts";
import { useRequest } from "../ui/useRequest.ts";
import { Entry, Rows } from "./Rows.tsx";

type AuditEntry = OperationOutput<"audit.list">["entries"][number];

const TYPING_PAUSE_MS = 200;
// The star stands for the subject.
const PHRASES = new Map([
  ["sign_in", "signed in"],
  ["sign_in.failed", "failed to sign in as *"],
  ["sign_out", "signed out"],
  ["person.invited", "invited *"],
  ["person.joined", "opened an account"],
  ["person.disabled", "disabled *"],
  ["person.enabled", "enabled *"],
  ["invitation.withdrawn", "withdrew an invitation"],
  ["password.changed", "changed their password"],
  ["password.reset", "set a new password"],
  ["password.reset_offered", "made a reset link for *"],
  ["email.changed", "changed the e-mail address of *"],
  ["admin.granted", "made * an admin"],
  ["admin.removed", "took admin rights from *"],
  ["member.set", "gave * a role"],
  ["member.removed", "removed *"],
  ["link.created", "made *"],
  ["link.revoked", "revoked *"],
  ["token.created", "made a token for *"],
  ["token.revoked", "revoked a token of *"],
  ["workspace.restored", "restored a workspace"],
]);

function describe({ actor, action, subject }: AuditEntry): string {
  const who = subject === "*" ? "everyone" : (subject ?? "someone");
  return `${actor ?? "Someone"} ${(PHRASES.get(action) ?? `${action} *`).split("*").join(who)}`;
}

export function AuditLog() {
  const [typed, setTyped] = useState("");
  const [before, setBefore] = useState<number | null>(null);
  const person = typed.trim() || null;
  const ask = useCallback(() => callHub("audit.list", { person, before }), [person, before]);
  const { value, error } = useRequest(ask, person ? TYPING_PAUSE_MS : 0);
  return (
    <>
      <input
        className="input"
        type="search"
        aria-label="Username"
        placeholder="Only this username…"
        maxLength={128}
        value={typed}
        onChange={({ target }) => {
          setTyped(target.value);
          setBefore(null);
        }}
      />
      <Rows label="Audit log" error={error}>
        {value?.entries.map((each) => (
          <Entry
            key={`${each.at} ${each.action}`}
            title={describe(each)}
            remarks={[
              formatDate(each.at, true),
              each.workspace && `in ${each.workspace}`,
              each.detail,
            ]}
          />
        ))}
      </Rows>
      <div className="row">
        {before !== null && <Button onClick={() => setBefore(null)}>Newest</Button>}
        {value?.next != null && <Button onClick={() => setBefore(value.next)}>Older</Button>}
      </div>
    </>
  );
}
