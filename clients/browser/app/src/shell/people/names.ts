// The names behind the ids in presence, history and comments.

import type { Client } from "@canvas-hub/client";

export type Names = ReadonlyMap<string, string>;

/** Members see everyone's name, and guests those of the workspace's members. */
export async function readNames(client: Client, hasAccounts: boolean): Promise<Names> {
  const { scopes } = client.identity;
  if (hasAccounts && (scopes.includes("member") || scopes.includes("admin")))
    return new Map((await client.accounts.directory()).map(({ id, name }) => [id, name]));
  const members = await client.members.list();
  return new Map(members.flatMap(({ user, name }) => (name ? [[user, name]] : [])));
}

/** A personal token's id is its owner's, a slash and the bot's name. */
export function nameOfActor(names: Names, id: string): string {
  if (/^kernel-[0-9a-f]{32}$/.test(id)) return "A kernel";
  const [, owner = "", bot] = /^(.+)\/([^/]+)$/.exec(id) ?? [];
  return names.get(id) ?? (names.has(owner) ? `${bot} (${names.get(owner)}’s bot)` : id);
}
