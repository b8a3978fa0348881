import type { OperationOutput } from "@canvas-hub/client";
import { callHub } from "../hub.ts";
import { Button } from "../ui/Button.tsx";
import { formatAgo, formatDate } from "../ui/format.ts";
import { toastError } from "../ui/Toasts.tsx";
import { useReloadable } from "../ui/useReloadable.ts";
import { Entry, Rows } from "./Rows.tsx";

type Token = OperationOutput<"tokens.list">["tokens"][number];

const list = () => callHub("tokens.list");

function describe({ scopes, resources, link, issued_by, delegation }: Token): string {
  if (scopes.includes("session")) return "A sign-in";
  if (delegation) return `A bot of ${delegation.owner}, at most ${delegation.role}`;
  const slugs = Object.keys(resources).map((each) => each.replace("workspace:", ""));
  if (link) return `A link to ${slugs.join()}${issued_by ? `, from ${issued_by}` : ""}`;
  return `A token for ${[...scopes, ...slugs].join(", ") || "nothing"}`;
}

/** Those that still work. */
export function Tokens() {
  const { value, error, reload } = useReloadable(list);
  const valid = value?.tokens.filter(
    ({ revoked_at, expires_at }) =>
      revoked_at === null && (expires_at ?? Infinity) > Date.now() / 1000,
  );
  return (
    <Rows label="Tokens" error={error}>
      {valid?.toReversed().map((token) => {
        const { token_id, id, created_at, expires_at } = token;
        const until = expires_at !== null && `until ${formatDate(expires_at)}`;
        return (
          <Entry
            key={token_id}
            title={id}
            remarks={[describe(token), `made ${formatAgo(created_at)}`, until]}
          >
            <Button
              look="quiet"
              aria-label={`Revoke ${id}`}
              onClick={() =>
                callHub("tokens.revoke", { token_id }).then(
                  reload,
                  toastError("It was not revoked"),
                )
              }
            >
              Revoke
            </Button>
          </Entry>
        );
      })}
    </Rows>
  );
}
