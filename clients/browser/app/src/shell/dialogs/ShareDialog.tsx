import { newId } from "@canvas-hub/client";
import { Copy } from "lucide-react";
import { useCallback, useEffect, useRef, useState } from "react";
import { useEditor } from "../editor/context.ts";
import { pageOf, request } from "../hub.ts";
import { Button } from "../ui/Button.tsx";
import { copyText } from "../ui/copy.ts";
import { Dialog } from "../ui/Dialog.tsx";
import { Field, Form } from "../ui/Form.tsx";
import { formatDate } from "../ui/format.ts";
import { toast, toastError } from "../ui/Toasts.tsx";

interface Token {
  token_id: string;
  id: string;
  resources: Record<string, string[]>;
  expires_at: number | null;
  revoked_at: number | null;
}

const HOUR = 3600;
const LIFETIMES = {
  "1 hour": HOUR,
  "1 day": 24 * HOUR,
  "7 days": 7 * 24 * HOUR,
  "30 days": 30 * 24 * HOUR,
};
const LOOPBACK = /^(localhost|127\.|\[::1\])/;

/** Over HTTP, which fails at once while offline where a call would wait. */
async function tokens<Output>(operation: string, input: object = {}): Promise<Output> {
  return (await request<{ data: Output }>("POST", `api/tokens/${operation}`, input)).data;
}

function accessOf(rights: string[] = []): string {
  const access = rights.includes("write") ? "Can edit" : "Can view";
  return rights.includes("execute") ? `${access} and run code` : access;
}

export function ShareDialog({ onClose }: { onClose(): void }) {
  const { meta, identity } = useEditor().client;
  return (
    <Dialog title={`Share “${meta.title}”`} size="medium" onClose={onClose}>
      {identity.scopes.includes("admin") ? (
        <Links slug={meta.slug} />
      ) : (
        <div className="stack">
          <p className="soft">
            Only an admin can make new links. This address works for those who have access already.
          </p>
          <Copyable link={pageOf(meta.slug)} />
        </div>
      )}
    </Dialog>
  );
}

function Links({ slug }: { slug: string }) {
  const resource = `workspace:${slug}`;
  const [choice, setChoice] = useState({ rights: "read", life: 7 * 24 * HOUR, holder: "" });
  const [link, setLink] = useState("");
  const [valid, setValid] = useState<Token[]>([]);
  const list = useCallback(async () => {
    const isValid = ({ revoked_at, expires_at }: Token) =>
      revoked_at === null && (expires_at ?? Infinity) > Date.now() / 1000;
    await tokens<{ tokens: Token[] }>("list").then(
      (listed) =>
        setValid(listed.tokens.filter((each) => isValid(each) && resource in each.resources)),
      toastError("The links cannot be listed"),
    );
  }, [resource]);
  useEffect(() => void list(), [list]);

  async function create() {
    const id = choice.holder.trim() || `guest-${newId().slice(-4)}`;
    const input = {
      id,
      resources: { [resource]: choice.rights.split(" ") },
      expires_in: choice.life,
      link: true,
    };
    setLink(`${pageOf(slug)}?token=${(await tokens<{ token: string }>("create", input)).token}`);
    await list();
  }

  function revoke({ token_id }: Token) {
    setLink("");
    tokens("revoke", { token_id }).then(
      list,
      toastError("The link could not be revoked, and still works"),
    );
  }

  return (
    <div className="stack">
      <Form verb="Create link" onSubmit={create}>
        <div className="share-choices">
          <Field label="For">
            <input
              className="input"
              placeholder="A name (optional)"
              maxLength={60}
              value={choice.holder}
              onChange={({ target }) => setChoice({ ...choice, holder: target.value })}
            />
          </Field>
          <Field label="Access">
            <select
              className="input"
              value={choice.rights}
              onChange={({ target }) => setChoice({ ...choice, rights: target.value })}
            >
              <option value="read">Can view</option>
              <option value="read write">Can edit</option>
              <option value="read write execute">Can run code too</option>
            </select>
          </Field>
          <Field label="Expires in">
            <select
              className="input"
              value={choice.life}
              onChange={({ target }) => setChoice({ ...choice, life: Number(target.value) })}
            >
              {Object.entries(LIFETIMES).map(([title, seconds]) => (
                <option key={title} value={seconds}>
                  {title}
                </option>
              ))}
            </select>
          </Field>
        </div>
        {choice.rights !== "read" && (
          <small className="soft">
            An editor can also rename and delete the workspace. The hub’s administrator can bring it
            back.
          </small>
        )}
        {choice.rights.includes("execute") && (
          <small className="problem">
            A notebook’s code can do all that the hub can on its machine. Give this link only to
            someone whom you would give a shell there.
          </small>
        )}
      </Form>
      {link && (
        <div className="field">
          <span>Anyone with this link has access. Copy it now, as it is not shown again.</span>
          <Copyable key={link} link={link} />
          <small className="soft">
            Opening it replaces a browser’s sign-in, so try it in a private window.
            {LOOPBACK.test(location.hostname) && " This address works only on this computer."}
          </small>
        </div>
      )}
      {valid.length > 0 && (
        <ul className="links plain">
          {valid.map((each) => (
            <li key={each.token_id} className="row">
              <span className="grows clipped">{each.id}</span>
              <small className="soft">
                {accessOf(each.resources[resource])}
                {each.expires_at !== null && ` until ${formatDate(each.expires_at, true)}`}
              </small>
              <Button look="quiet" aria-label={`Revoke ${each.id}`} onClick={() => revoke(each)}>
                Revoke
              </Button>
            </li>
          ))}
        </ul>
      )}
    </div>
  );
}

function Copyable({ link }: { link: string }) {
  const input = useRef<HTMLInputElement>(null);
  async function copy() {
    input.current?.select();
    await copyText(link);
    toast("Link copied");
  }
  return (
    <div className="row">
      <input
        ref={input}
        className="input"
        aria-label="Link"
        readOnly
        value={link}
        onFocus={({ target }) => target.select()}
      />
      <Button icon={Copy} onClick={() => copy().catch(toastError("The link was not copied"))}>
        Copy
      </Button>
    </div>
  );
}
