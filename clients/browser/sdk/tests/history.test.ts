import { expect, test, vi } from "vitest";
import { codeOf, Hub } from "./hub.ts";

const hub = new Hub({ HUB_AGENT_OFFLINE_AFTER: "3" });

test("undo says what it left alone, and history can be read, compared and restored", async () => {
  const ada = await hub.join();
  const { token } = await hub.tokenFor({
    id: "bot",
    resources: { "workspace:*": ["read", "write"] },
  });
  const bot = await hub.join(ada.meta.slug, { token });
  await ada.addNode({ id: "a", label: "A" });
  await ada.checkpoint("start");
  await ada.updateNode("a", { label: "B", data: { k: 1 } });
  await bot.updateNode("a", { label: "C" });
  expect((await ada.undo()).skipped).toEqual([
    { kind: "node", id: "a", field: "label", actor: "bot" },
  ]);
  expect(ada.nodes.get("a")).toMatchObject({ label: "C", data: {} });
  await ada.redo();
  expect(await codeOf(ada.redo())).toBe("NOTHING_TO_UNDO");

  await bot.removeNode("a", { reason: "tidying" });
  expect((await ada.history.node("a")).gone).toMatchObject({ actor: "bot", reason: "tidying" });
  const { events } = await ada.history.events({ actor: "bot", until: new Date(Date.now() + 1000) });
  expect(events.map(({ type }) => type)).toEqual(["NodeUpdated", "NodeRemoved"]);
  expect((await ada.history.diff("start")).nodes.removed).toHaveLength(1);
  expect(await ada.history.checkpoints()).toMatchObject([{ name: "start", version: 2 }]);
  await ada.history.revert("bot", 0);
  expect(ada.nodes.has("a")).toBe(true);
  await ada.history.restore("start");
  expect(ada.nodes.get("a")).toMatchObject({ label: "A", data: {} });
  expect(await ada.history.restore(2)).toBeNull();
  expect(await codeOf(ada.history.state(99))).toBe("VERSION_NOT_FOUND");
});

test("a viewer stays in the past while the present moves on", async () => {
  const ada = await hub.join();
  const viewer = ada.history.viewer();
  for (const id of ["a", "b", "c"]) await ada.addNode({ id });
  const heard = vi.fn();
  viewer.onNode("a", heard);
  await Promise.all([0, 3, 1].map((version) => viewer.show(version)));
  await ada.addNode({ id: "d" });
  expect([viewer.version, [...viewer.nodes.keys()]]).toEqual([1, ["a"]]);
  await viewer.show(null);
  expect([viewer.version, viewer.nodes.size]).toEqual([null, 4]);
  expect(heard).toHaveBeenLastCalledWith(ada.nodes.get("a"));
});

test("an agent goes online, is degraded by its own heartbeats, and leaves with its client", async () => {
  const bot = await hub.join();
  const watcher = await hub.join(bot.meta.slug);
  const statusOf = () => watcher.nodes.get("scout")?.data.status;
  const agent = await bot.registerAgent("scout", { label: "Scout", card: { name: "Scout" } });
  expect(bot.nodes.get("scout")?.data).toMatchObject({ status: "online", card: { name: "Scout" } });
  await expect(agent.working("Reading", () => Promise.reject(new Error("no")))).rejects.toThrow();
  await vi.waitUntil(() => statusOf() === "degraded", { timeout: 30_000 });
  await agent.log("gave up", { level: "error" });
  expect(await watcher.call("agents.activity")).toMatchObject({
    activity: [{ summary: "gave up" }],
  });
  await bot.close();
  expect((await watcher.call<{ status: string }>("agents.get", { id: "scout" })).status).toBe(
    "offline",
  );
});
