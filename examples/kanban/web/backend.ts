// The app's own server. It knows who is signed in, and signs their tokens for the hub.

import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import { jwtVerify, SignJWT } from "jose";

const NAME = /^[\p{L}\p{N}._-]{1,40}$/u;
const MAX_BODY_BYTES = 1000;
const SESSION_SECONDS = 7 * 86_400;

export function backend() {
  const hubSecret = new TextEncoder().encode(setting("HUB_JWT_SECRET"));
  const password = hash(setting("KANBAN_PASSWORD"));
  // Not the hub's key, so that a session's cookie is no token for the hub.
  const sessionKey = hash(`session ${setting("HUB_JWT_SECRET")} ${setting("KANBAN_PASSWORD")}`);

  function hubToken(user: string): Promise<string> {
    return new SignJWT({
      id: user,
      resources: { "workspace:board": ["read", "write", "edit_only"] },
    })
      .setProtectedHeader({ alg: "HS256" })
      .setIssuedAt()
      .setExpirationTime("10m")
      .sign(hubSecret);
  }

  /** The whole team shares one password. A real app checks its own users here. */
  async function signIn(request: IncomingMessage): Promise<Response> {
    if (!(Number(request.headers["content-length"]) <= MAX_BODY_BYTES))
      return new Response("The name or the password is too long.", { status: 413 });
    const form = new URLSearchParams(await text(request));
    const user = form.get("user") ?? "";
    if (!NAME.test(user))
      return new Response("A name is one word of up to 40 letters and digits.", { status: 400 });
    if (!timingSafeEqual(hash(form.get("password") ?? ""), password))
      return new Response("The password is wrong.", { status: 401 });
    const session = await new SignJWT({ sub: user })
      .setProtectedHeader({ alg: "HS256" })
      .setExpirationTime(`${SESSION_SECONDS}s`)
      .sign(sessionKey);
    return new Response(user, { headers: cookie(session, SESSION_SECONDS) });
  }

  async function token(request: IncomingMessage): Promise<Response> {
    const session = /(?:^|; )kanban=([^;]*)/.exec(request.headers.cookie ?? "")?.[1] ?? "";
    const user = (await jwtVerify(session, sessionKey).catch(() => null))?.payload.sub;
    return user ? new Response(await hubToken(user)) : new Response("Sign in.", { status: 401 });
  }

  const routes: Record<string, (request: IncomingMessage) => Promise<Response>> = {
    "POST /api/sign-in": signIn,
    "POST /api/sign-out": async () => new Response("", { headers: cookie("", 0) }),
    "POST /api/token": token,
  };

  return (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void) => {
    const route = routes[`${request.method} ${request.url}`];
    if (!route) return next();
    route(request)
      .then(async (reply) => {
        response.writeHead(reply.status, Object.fromEntries(reply.headers)).end(await reply.text());
      })
      .catch(next);
  };
}

function cookie(value: string, seconds: number): Record<string, string> {
  return {
    "set-cookie": `kanban=${value}; Max-Age=${seconds}; Path=/api; HttpOnly; SameSite=Strict`,
  };
}

function hash(value: string): Buffer {
  return createHash("sha256").update(value).digest();
}

function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`Set the environment variable ${name}.`);
  return value;
}
