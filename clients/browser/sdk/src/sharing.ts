// A workspace's members and guest links.

import type { OperationInput } from "./operations.ts";
import type { Item, Output } from "./type-helpers.ts";
import type { Role } from "./types.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

export type Member = Item<Output<"members.list">["members"]>;
export type GuestLink = Item<Output<"links.list">["links"]>;
export type LinkOptions = Omit<OperationInput<"links.create">, "workspace">;

/** `Client.members`. Each method gives all the members. */
export class Members {
  readonly #session: WorkspaceSession;

  constructor(session: WorkspaceSession) {
    this.#session = session;
  }

  list(): Promise<Member[]> {
    return this.#call("list", {});
  }

  /** Add someone, or change their role. The user `*` is everyone on the hub. */
  set(user: string, role: Role, { execute }: { execute?: boolean } = {}): Promise<Member[]> {
    return this.#call("set", { user, role, execute });
  }

  remove(user: string): Promise<Member[]> {
    return this.#call("remove", { user });
  }

  async #call(name: string, input: object): Promise<Member[]> {
    const { calls } = this.#session;
    return (await calls.call<Output<"members.list">>(`members.${name}`, input, {})).members;
  }
}

/** `Client.links`. */
export class Links {
  readonly #session: WorkspaceSession;

  constructor(session: WorkspaceSession) {
    this.#session = session;
  }

  async create(options: LinkOptions = {}): Promise<Output<"links.create"> & { url: string }> {
    const { calls, transport, replica } = this.#session;
    const made = await calls.call<Output<"links.create">>("links.create", options, {});
    return { ...made, url: transport.urlOf(`w/${replica.meta.slug}?token=${made.token}`) };
  }

  async list(): Promise<GuestLink[]> {
    return (await this.#session.calls.call<Output<"links.list">>("links.list", {}, {})).links;
  }

  async revoke(tokenId: string): Promise<void> {
    await this.#session.calls.call("links.revoke", { token_id: tokenId }, {});
  }
}
