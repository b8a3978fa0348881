import { expect, test } from "vitest";
import { connect } from "../src/index.ts";
import { codeOf, Hub, TOKEN } from "./hub.ts";

const hub = new Hub({ HUB_MAX_FRAMES_PER_SECOND: "500" });

test("a write shows at once, and a refused one is rolled back before it rejects", async () => {
  const canvas = await hub.join();
  const adding = canvas.addNode({ id: "a", label: "Pump" });
  expect([canvas.nodes.get("a")?.label, canvas.status, canvas.pending]).toEqual([
    "Pump",
    "saving",
    1,
  ]);
  expect(await adding).toMatchObject({ id: "a", x: 0, y: 0 });

  const late = canvas.execute(
    { name: "move_node", payload: { id: "a", x: 9, y: 9 } },
    { expectedVersion: 0 },
  );
  expect(canvas.nodes.get("a")?.x).toBe(9);
  expect(await codeOf(late)).toBe("VERSION_CONFLICT");
  expect([canvas.nodes.get("a")?.x, canvas.status]).toEqual([0, "synced"]);
});

test("a node's listener hears of that node alone, and once for each change", async () => {
  const canvas = await hub.join();
  const peer = await hub.join(canvas.meta.slug);
  await canvas.batch(["a", "b"].map((id) => ({ name: "add_node", payload: { id } })));
  const heard: unknown[] = [];
  const untouched = canvas.nodes.get("b");
  canvas.onNode("a", (node) => heard.push(node?.x));
  canvas.onNode("b", () => heard.push("b"));
  await canvas.moveNode("a", 1, 0);
  await canvas.waitForVersion((await peer.moveNode("a", 2, 0)).version);
  await canvas.removeNode("a");
  expect(heard).toEqual([1, 2, undefined]);
  expect(canvas.nodes.get("b")).toBe(untouched);
});

test("a bad value rejects where it is passed, and the client goes on", async () => {
  const canvas = await hub.join();
  const circular: Record<string, unknown> = {};
  circular.self = circular;
  const refusals = [
    { n: Number.NaN },
    { n: 2 ** 60 },
    { when: new Date() },
    { text: "\ud800" },
    circular,
    { text: "é".repeat(5e6) },
  ];
  expect(await Promise.all(refusals.map((data) => codeOf(canvas.addNode({ data }))))).toEqual([
    ...Array(4).fill("VALIDATION_ERROR"),
    ...Array(2).fill("LIMIT_EXCEEDED"),
  ]);
  expect(() => canvas.setPresence({ text: "x".repeat(70_000) })).toThrow("max_presence_bytes");
  expect((await canvas.checkpoint("alive")).version).toBe(1);
});

test("a key of one's own lands once", async () => {
  const canvas = await hub.join();
  const add = () => canvas.execute({ name: "add_node", payload: { id: "a" } }, { key: "once" });
  expect([await add(), await add()].map(({ version, duplicate }) => [version, duplicate])).toEqual([
    [1, false],
    [1, true],
  ]);
});

test("writes past the rate limit are sent again, and keep their order", async () => {
  const canvas = await hub.join();
  await canvas.addNode({ id: "a" });
  const moves = await Promise.all(
    Array.from({ length: 1500 }, (_, x) => canvas.moveNode("a", x, 0)),
  );
  expect(moves.map(({ version }) => version)).toEqual(moves.map((_, n) => n + 2));
});

test("events, presence, signals and the title reach a peer", async () => {
  const canvas = await hub.join(undefined, { name: "Ada" });
  const peer = await hub.join(canvas.meta.slug);
  const [events, signals] = [peer.events(), peer.signals()];
  canvas.setPresence({ cursor: [1, 2] });
  canvas.signal("progress", 0.5);
  await canvas.addNode({ id: "a" });
  expect((await events.next()).value).toMatchObject({ type: "NodeAdded", actor: "admin" });
  expect((await signals.next()).value).toMatchObject({ name: "progress", payload: 0.5 });
  await expect
    .poll(() => [...peer.peers.values()])
    .toEqual([{ id: "admin", name: "Ada", state: { cursor: [1, 2] } }]);
  await canvas.call("workspaces.update", { title: "Pumps" });
  await canvas.close();
  await expect.poll(() => [peer.meta.title, peer.peers.size]).toEqual(["Pumps", 0]);
  await peer.close();
  expect((await events.next()).value.type).toBe("WorkspaceRenamed");
  expect((await events.next()).done).toBe(true);
});

test("writes made while the hub is down land when it is back", async () => {
  const canvas = await hub.join();
  const impatient = await hub.join(canvas.meta.slug, { giveUpAfter: 50 });
  await canvas.addNode({ id: "a" });
  await hub.kill();
  await expect.poll(() => canvas.status).toBe("offline");
  const writes = [canvas.addNode({ id: "b" }), canvas.addEdge("a", "b", { id: "e" })];
  expect(await codeOf(impatient.waitClosed())).toBe("CONNECTION_FAILED");
  expect(await codeOf(connect(hub.url, "w", { token: TOKEN }))).toBe("CONNECTION_FAILED");
  await hub.start();
  await Promise.all(writes);
  expect([canvas.version, [...(await hub.join(canvas.meta.slug)).edges.keys()]]).toEqual([
    3,
    ["e"],
  ]);
});

test("a first connection that is refused says why", async () => {
  expect(await codeOf(hub.join("w", { token: "wrong" }))).toBe("UNAUTHENTICATED");
  expect(await codeOf(hub.join("missing", { create: false }))).toBe("WORKSPACE_NOT_FOUND");
  expect(await codeOf(hub.join("../w"))).toBe("INVALID_SLUG");
  await expect(connect("127.0.0.1", "w")).rejects.toThrow("must look like");
});

test("revoking an actor ends its client, and a later token works", async () => {
  const claims = { id: "mallory", resources: { "workspace:*": ["read", "write"] } };
  const canvas = await hub.join(undefined, { token: (await hub.tokenFor(claims)).token });
  const ending = codeOf(canvas.waitClosed());
  const revoked = await (await hub.calls()).call("tokens.revoke", { actor: "mallory" });
  expect([revoked.id, await ending]).toEqual(["mallory", "TOKEN_REVOKED"]);
  const again = await hub.join(undefined, { token: (await hub.tokenFor(claims)).token });
  expect(again.identity.id).toBe("mallory");
});

test("a token function keeps the socket open, and revocation ends the client", async () => {
  const admin = await hub.calls();
  const claims = { id: "ada", resources: { "workspace:*": ["read", "write"] } };
  let asked = 0;
  const token = async () => {
    asked++;
    return (await admin.call<{ token: string }>("tokens.create", { ...claims, expires_in: 1 }))
      .token;
  };
  const canvas = await hub.join(undefined, { token });
  await expect.poll(() => asked).toBeGreaterThan(2);
  await canvas.addNode();

  const lasting = await hub.tokenFor(claims);
  await canvas.renew(lasting.token);
  const ending = codeOf(canvas.events().next());
  await admin.call("tokens.revoke", { token_id: lasting.token_id });
  expect([await ending, await codeOf(canvas.addNode()), canvas.status]).toEqual([
    "TOKEN_REVOKED",
    "TOKEN_REVOKED",
    "closed",
  ]);
});
