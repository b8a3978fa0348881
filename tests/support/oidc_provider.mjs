// An OpenID Connect provider on loopback, which takes any password. Run it in clients/browser.
// It prints its address, and then reads the address of the hub that is its one client.

import { once } from "node:events";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { createInterface } from "node:readline";

const require = createRequire(resolve("package.json"));
const { default: Provider } = await import(require.resolve("oidc-provider"));

const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const issuer = `http://127.0.0.1:${server.address().port}`;
console.log(issuer);
const lines = createInterface({ input: process.stdin }).on("close", () => process.exit());
const [hub] = await once(lines, "line");

/** A login is an address. `+staff` in it gives that group, and `+unverified` says so. */
function claimsOf(sub) {
  const [name, ...marks] = sub.split("@")[0].split("+");
  const email = sub.replace(/\+[^@]*/, "");
  return { sub, name: name.toUpperCase(), email, email_verified: !marks.includes("unverified"), groups: marks };
}

const provider = new Provider(issuer, {
  clients: [
    { client_id: "hub", client_secret: "secret", redirect_uris: [`${hub}/accounts/oidc/callback`] },
  ],
  pkce: { required: () => true },
  claims: { email: ["email", "email_verified"], profile: ["name", "groups"] },
  findAccount: (_, sub) => ({ accountId: sub, claims: () => claimsOf(sub) }),
});
// Its sign-in page asks for a font from the internet.
provider.use(async (context, next) => {
  await next();
  if (typeof context.body === "string") context.body = context.body.replace(/@import [^;]*;/g, "");
});
server.on("request", provider.callback());
console.log("ready");
