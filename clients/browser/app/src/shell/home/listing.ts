// What the home page knows of the user and their workspaces.

import { type Identity, may, type Person } from "@canvas-hub/client";
import { fetchExtensions } from "../extensionList.ts";
import { callHub, request } from "../hub.ts";
import { isEnabled, setEnabledExtensions } from "../registry/extensions.ts";

export interface Listed {
  slug: string;
  title: string;
  /** The account's, or that of the link which opens it. */
  identity: Identity;
  owners: string[];
  changedAt?: number;
  visitedAt?: number;
}

export interface Listing {
  identity: Identity;
  /** Null for a token that has no account. */
  person: Person | null;
  workspaces: Listed[];
  names: ReadonlyMap<string, string>;
}

interface Session {
  identity: Identity;
  links?: Pick<Listed, "slug" | "title" | "identity">[];
}

export const isMember = ({ scopes }: Identity) => scopes.includes("member");
export const isAdmin = ({ scopes }: Identity) => scopes.includes("admin");

export async function readListing(): Promise<Listing> {
  const [{ identity, links = [] }, { workspaces }, extensions] = await Promise.all([
    request<Session>("GET", "api/session"),
    callHub("workspaces.list", { details: true }),
    fetchExtensions(),
  ]);
  setEnabledExtensions(extensions?.map(({ name }) => name) ?? null);
  const hasDirectory = isEnabled("accounts") && (isMember(identity) || isAdmin(identity));
  // The list is of use without any of these.
  const [person, directory, visited] = await Promise.all([
    hasDirectory && isMember(identity) ? callHub("accounts.me").catch(() => null) : null,
    hasDirectory ? callHub("accounts.directory").catch(() => null) : null,
    isEnabled("visits") ? callHub("visits.list").catch(() => null) : null,
  ]);
  const visits = new Map(visited?.visits.map((each) => [each.workspace, each.visited_at]));
  const own = workspaces.map(({ slug, title, owners, changed_at }) => ({
    slug,
    title,
    identity,
    owners: owners ?? [],
    changedAt: changed_at || undefined,
    visitedAt: visits.get(slug),
  }));
  const linked = links.filter(({ slug }) => !may(identity, "read", slug));
  return {
    identity,
    person,
    workspaces: [...own, ...linked.map((each) => ({ ...each, owners: [] }))],
    names: new Map(directory?.people.map(({ id, name }) => [id, name])),
  };
}

/** One with no owner is the admins'. */
export function isMine({ owners }: Listed, identity: Identity): boolean {
  return owners.length ? owners.includes(identity.id) : isAdmin(identity);
}
