import type { OperationInput } from "./operations.ts";
import type { Session } from "./session.ts";
import type { Item, Output } from "./type-helpers.ts";

export type Person = Output<"accounts.me">;
export type PersonalToken = Item<Output<"tokens.list_personal">["tokens"]>;

/** `Connection.accounts`. The methods from `invite` on are for admins. */
export class Accounts {
  readonly #session: Session;

  constructor(session: Session) {
    this.#session = session;
  }

  me(): Promise<Person> {
    return this.#call("accounts.me");
  }

  /** Everyone's id and name. */
  async directory(): Promise<Output<"accounts.directory">["people"]> {
    return (await this.#call<Output<"accounts.directory">>("accounts.directory")).people;
  }

  /** It ends your other sessions. */
  async changePassword(password: string, newPassword: string): Promise<void> {
    await this.#call("accounts.change_password", { password, new_password: newPassword });
  }

  /** Make a token for a bot of your own. It never has more rights than you, or than its `role`. */
  createToken(
    name: string,
    options: Omit<OperationInput<"tokens.create_personal">, "name"> = {},
  ): Promise<Output<"tokens.create_personal">> {
    return this.#call("tokens.create_personal", { ...options, name });
  }

  async listTokens(): Promise<PersonalToken[]> {
    return (await this.#call<Output<"tokens.list_personal">>("tokens.list_personal")).tokens;
  }

  async revokeToken(tokenId: string): Promise<void> {
    await this.#call("tokens.revoke_personal", { token_id: tokenId });
  }

  /** Make a link with which one person opens an account. */
  invite(options: OperationInput<"accounts.invite"> = {}): Promise<string> {
    return this.#link("accounts.invite", options);
  }

  /** Make a link with which someone sets a new password. */
  resetPassword(person: string): Promise<string> {
    return this.#link("accounts.reset_password", { person });
  }

  list(): Promise<Output<"accounts.list">> {
    return this.#call("accounts.list");
  }

  /** End all of someone's access. The workspaces in `taken_over` are now yours. */
  disable(person: string): Promise<Output<"accounts.disable">> {
    return this.#call("accounts.disable", { person });
  }

  async enable(person: string): Promise<void> {
    await this.#call("accounts.enable", { person });
  }

  async #link(operation: string, input: object): Promise<string> {
    const { url, path } = await this.#call<Output<"accounts.invite">>(operation, input);
    return url ?? this.#session.transport.urlOf(path.slice(1));
  }

  #call<Reply>(operation: string, input: object = {}): Promise<Reply> {
    return this.#session.calls.call(operation, input, {});
  }
}
