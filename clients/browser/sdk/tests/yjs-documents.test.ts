import { expect, test } from "vitest";
import { type Client, newId } from "../src/index.ts";
import { YjsDocuments } from "../src/yjs.ts";
import { Hub } from "./hub.ts";

const hub = new Hub();
const NODE = "a/b ?#é";
const open = (client: Client) => client.use(YjsDocuments).open(NODE, "body");

test("closing a client waits until the hub has an edit, on a node that was still pending", async () => {
  const slug = newId();
  const [writer, reader] = [await hub.join(slug), await hub.join(slug)];
  void writer.addNode({ id: NODE });
  const { doc } = open(writer);
  doc.getText().insert(0, "Big pump");
  doc.getText().delete(0, 4);
  await writer.close();
  const text = open(reader).doc.getText();
  await expect.poll(() => text.toString()).toBe("pump");
});

test("an edit that is closed while the hub is down is sent with a new token", async () => {
  const owner = await hub.join();
  await owner.addNode({ id: NODE });
  const grant = { id: "ada", resources: { "workspace:*": ["read", "write"] } };
  const [first, second] = [await hub.tokenFor(grant), await hub.tokenFor(grant)];
  let { token } = first;
  const writer = await hub.join(owner.meta.slug, { token: () => token });
  const { doc, close } = open(writer);
  token = second.token;
  await writer.renew(() => token);
  await owner.call("tokens.revoke", { token_id: first.token_id });
  await hub.kill();
  doc.getText().insert(0, "offline");
  close();
  await hub.start();
  await expect.poll(() => doc.isDestroyed).toBe(true);
  const text = open(owner).doc.getText();
  await expect.poll(() => text.toString()).toBe("offline");
});
