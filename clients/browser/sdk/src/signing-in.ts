// Getting a token with a password, an invitation or a reset link.

import { postJson } from "./blobs.ts";
import { invalid } from "./errors.ts";
import { socketUrl } from "./transport.ts";

const FRAGMENT = "/#invitation=";

function routeOf(url: string | URL, name: string): string {
  return socketUrl(url, null).replace(/^ws/, "http").replace(/ws$/, `accounts/${name}`);
}

async function tokenFrom(url: string | URL, name: string, body: object): Promise<string> {
  const asked = { ...body, return_token: true };
  return (await postJson<{ token: string }>(routeOf(url, name), asked)).token;
}

/** Get a token that has your rights. For a bot, make a personal token with it. */
export function signIn(url: string | URL, username: string, password: string): Promise<string> {
  return tokenFrom(url, "sign-in", { username, password });
}

/** Open an account with an invitation's link, or set a new password with a reset link. */
export async function acceptInvitation(
  link: string,
  account: { password: string; name?: string; username?: string },
): Promise<string> {
  const [url = "", token] = link.trim().split(FRAGMENT);
  if (!token) throw invalid(`the link of an invitation has ${FRAGMENT} in it`);
  return tokenFrom(url, "accept", { ...account, token });
}

/** End the session that `signIn` began. */
export async function signOut(url: string | URL, token: string): Promise<void> {
  await postJson(routeOf(url, "sign-out"), {}, token);
}
