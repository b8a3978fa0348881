import { expect, test } from "vitest";
import { newId } from "../src/index.ts";
import { Hub } from "./hub.ts";

const hub = new Hub();

test("a consumer goes on where it acknowledged, and its keyed write lands once", async () => {
  const [canvas, bot] = [await hub.join(newId(), { persist: false }), await hub.calls()];
  const workspace = canvas.meta.slug;
  for (const id of ["a", "b"]) await canvas.addNode({ id, node_type: "order" });
  const seen = [];
  for (const last of ["b", "c"]) {
    for await (const event of bot.consume("c", { workspaces: workspace, types: ["NodeAdded"] })) {
      const { id } = event.payload as { id: string };
      if (id.startsWith("copy")) continue;
      seen.push(id);
      await bot.call("canvas.add_node", { workspace, id: `copy-${id}` }, { key: event.key });
      if (id === last) break;
      await event.ack();
    }
    if (last === "b") await canvas.addNode({ id: "c" });
  }
  expect(seen).toEqual(["a", "b", "b", "c"]);
  expect((await bot.call("canvas.get_state", { workspace })).version).toBe(6);
});

test("the events after a version go on through a restart", async () => {
  const canvas = await hub.join(newId(), { persist: false });
  for (const id of ["a", "b"]) await canvas.addNode({ id });
  const events = canvas.events({ after: 1 });
  expect((await events.next()).value.version).toBe(2);
  await hub.kill();
  await hub.start();
  await canvas.addNode({ id: "c" });
  expect((await events.next()).value.version).toBe(3);
  await events.return?.();
  await expect(canvas.events({ after: 9 }).next()).rejects.toThrow("cannot be given");
});
