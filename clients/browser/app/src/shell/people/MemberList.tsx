import type { Identity, Member, Role } from "@canvas-hub/client";
import { Terminal, X } from "lucide-react";
import { type FormEvent, useCallback, useId, useState } from "react";
import { callHub, errorMessage } from "../hub.ts";
import { isEnabled } from "../registry/extensions.ts";
import { Avatar } from "../ui/Avatar.tsx";
import { Button, IconButton } from "../ui/Button.tsx";
import { Form } from "../ui/Form.tsx";
import { Select } from "../ui/Inputs.tsx";
import { useReloadable } from "../ui/useReloadable.ts";
import { useRequest } from "../ui/useRequest.ts";
import { describeRole, EVERYONE, GUEST_ROLES, ROLES } from "./roles.ts";

interface Props {
  slug: string;
  identity: Identity;
  mayShare: boolean;
  mayLendExecute: boolean;
}

const ALL = "Everyone on this hub";
const directory = () => callHub("accounts.directory");

export function MemberList({ slug: workspace, identity, mayShare, mayLendExecute }: Props) {
  const { value, error, reload } = useReloadable(
    useCallback(() => callHub("members.list", { workspace }), [workspace]),
  );
  const [problem, setProblem] = useState("");
  const [isLeaving, setLeaving] = useState(false);
  const members = value?.members ?? [];

  async function attempt(change: Promise<unknown>): Promise<boolean> {
    const failure = await change.then(() => "", errorMessage);
    setProblem(failure);
    reload();
    return !failure;
  }
  const set = (user: string, role: Role, execute: boolean) =>
    attempt(callHub("members.set", { workspace, user, role, execute }));
  const remove = (user: string) => attempt(callHub("members.remove", { workspace, user }));

  function row({ user, role, execute, name: known, disabled }: Member) {
    const name = user === EVERYONE ? ALL : (known ?? user);
    const isOwn = user === identity.id && identity.scopes.includes("member");
    const remarks = [
      known && `@${user}`,
      isOwn && "you",
      disabled && "disabled",
      mayShare && execute && "runs code",
    ];
    return (
      <li key={user} className="row">
        <Avatar id={user} name={name} />
        <span className="grows" title={`${name} (@${user})`}>
          <strong className="clipped">{name}</strong>
          <small className="soft clipped">{remarks.filter(Boolean).join(" · ")}</small>
        </span>
        {mayShare && (execute || (mayLendExecute && edits(role))) && (
          <IconButton
            label={`Let ${name} run code`}
            hint="it is like a shell on the hub’s machine"
            icon={Terminal}
            aria-pressed={execute}
            onClick={() => set(user, role, !execute)}
          />
        )}
        {mayShare ? (
          <Select<Role>
            aria-label={`Role of ${name}`}
            value={role}
            options={user === EVERYONE ? GUEST_ROLES : ROLES}
            onChange={(next) => set(user, next, execute && edits(next))}
          />
        ) : (
          <small className="soft">{describeRole({ role, execute })}</small>
        )}
        {(mayShare || isOwn) && (
          <IconButton
            label={isOwn ? "Leave this workspace" : `Remove ${name}`}
            icon={X}
            onClick={() => (isOwn ? setLeaving(true) : remove(user))}
          />
        )}
      </li>
    );
  }

  return (
    <section className="share-section stack" aria-label="Members">
      {mayShare && <AddMember members={members} onAdd={set} onProblem={setProblem} />}
      {(problem || error) && (
        <p className="problem" role="alert">
          {problem || errorMessage(error)}
        </p>
      )}
      {isLeaving && (
        <Form
          verb="Leave"
          isDestructive
          onSubmit={() => remove(identity.id).then(() => setLeaving(false))}
          onCancel={() => setLeaving(false)}
        >
          <p role="alert">Leave this workspace? Only an owner can give you your role back.</p>
        </Form>
      )}
      {value && !members.length && (
        <p className="soft">It has no members yet, and belongs to the admins.</p>
      )}
      {members.length > 0 && <ul className="entries plain members">{members.map(row)}</ul>}
    </section>
  );
}

const edits = (role: Role) => role === "editor" || role === "owner";

interface AddProps {
  members: Member[];
  onAdd(user: string, role: Role, execute: boolean): Promise<boolean>;
  onProblem(problem: string): void;
}

function AddMember({ members, onAdd, onProblem }: AddProps) {
  const list = useId();
  const [typed, setTyped] = useState("");
  const [role, setRole] = useState<Role>("editor");
  const known = useRequest(isEnabled("accounts") ? directory : null).value?.people;
  const people = [{ id: EVERYONE, name: ALL }, ...(known?.filter((it) => !it.disabled) ?? [])];
  const titleOf = ({ id, name }: (typeof people)[number]) =>
    id === EVERYONE ? name : `${name} (@${id})`;

  async function add(event: FormEvent) {
    event.preventDefault();
    const wanted = typed.trim().toLowerCase().replace(/^@/, "");
    const named = people.filter((it) =>
      [titleOf(it), it.name].some((each) => each.toLowerCase() === wanted),
    );
    const exact =
      people.find(({ id }) => id === wanted) ?? (named.length === 1 ? named[0] : undefined);
    // Without accounts, an application signs tokens for ids that the hub cannot know.
    const user = exact?.id ?? (known?.length ? undefined : typed.trim());
    const { execute = false } = members.find((each) => each.user === user) ?? {};
    if (user) {
      if (await onAdd(user, role, execute && edits(role))) setTyped("");
    } else if (named.length) onProblem("Several people have that name. Choose one from the list.");
    else onProblem("Nobody has that name. An admin can invite them, or you can make a guest link.");
  }

  return (
    <form className="row add-member" onSubmit={add}>
      <input
        className="input"
        aria-label="Add a person"
        placeholder="Add a person…"
        required
        list={list}
        value={typed}
        onChange={({ target }) => setTyped(target.value)}
      />
      <datalist id={list}>
        {people
          .filter(({ id }) => !members.some(({ user }) => user === id))
          .map((each) => (
            <option key={each.id} value={titleOf(each)} />
          ))}
      </datalist>
      <Select aria-label="Their role" value={role} options={ROLES} onChange={setRole} />
      <Button type="submit">Add</Button>
    </form>
  );
}
