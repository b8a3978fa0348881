import { readFileSync } from "node:fs";
import { afterEach, expect, test, vi } from "vitest";
import "../support/features.ts";
import { installPlugin } from "../../src/plugin-api/install.tsx";
import type { PluginApi, Registration } from "../../src/plugin-api/plugin.ts";
import { allActions } from "../../src/shell/actions/actions.ts";
import { Scene } from "../../src/shell/editor/scene.ts";
import { typeOf } from "../../src/shell/registry/nodeTypes.ts";
import { node, viewerOf } from "../support/canvas.ts";

vi.mock("../../src/shell/ui/Toasts.tsx", () => ({
  toastError: (title: string) => (error: Error) => reported.push(`${title}: ${error.message}`),
}));
vi.spyOn(console, "warn").mockImplementation(() => {});

const reported: string[] = [];
const View = () => null;

afterEach(() => {
  reported.length = 0;
  vi.useRealTimers();
});

test("a plugin that throws adds nothing", async () => {
  const installing = installPlugin("half", (api) => {
    api.addNodeType({ name: "half", View });
    throw new Error("no more");
  });
  await expect(installing).rejects.toThrow("no more");
  expect(typeOf({ node_type: "half" }).name).toBe("card");
});

test.each<[keyof Registration, unknown, string]>([
  ["addNodeType", { View }, "needs a name"],
  ["addNodeType", { name: "a", View: "div" }, "needs a View"],
  ["addNodeType", { name: "a", View, icon: "<svg/>" }, "an icon must be"],
  ["addNodeType", { name: "note", View }, "there is a node type “note” already"],
  ["addPanel", { name: "history", View }, "there is a panel “history” already"],
  ["addAction", { title: "Go" }, "needs a title and a run function"],
  ["addAction", { title: "Go", run() {}, keys: "g" }, "keys are a list"],
  ["addAction", { title: "Go", run() {}, group: "edit" }, "group is one of"],
  ["addFileDrop", { title: "lists", accept: ".todo", add() {} }, "accept is a list"],
  ["onOpen", undefined, "must be a function"],
])("%s(%j) is refused", async (call, given, reason) => {
  await expect(installPlugin("bad", (api) => api[call](given as never))).rejects.toThrow(reason);
});

test("a plugin cannot register once it has finished", async () => {
  let kept: PluginApi | undefined;
  await installPlugin("late", (api) => {
    kept = api;
  });
  expect(() => kept?.addPanel({ name: "late", View })).toThrow("until its function has finished");
});

test("a key stays with what had it first", async () => {
  await installPlugin("keys", (api) => {
    api.addNodeType({ name: "vase", View, create: { key: "v" } });
    api.addPanel({ name: "news", View, key: "n" });
    api.addAction({ title: "Go", keys: ["i", "shift+q"], run() {} });
  });
  const keys = allActions().flatMap((action) => action.keys);
  expect(keys).toEqual([...new Set(keys)]);
  expect(keys).toContain("shift+q");
});

test.each([
  [
    "throws",
    () => {
      throw new Error("no height");
    },
    "no height",
  ],
  ["is not a number", () => Number.NaN, "height gave NaN"],
])(
  "a height that %s is reported once, and the nodes are laid out",
  async (name, height, message) => {
    await installPlugin("gauges", (api) => api.addNodeType({ name, View, height: () => height() }));
    const nodes = ["a", "b"].map((id) => node(id, { node_type: name }));
    const { boxes } = new Scene(viewerOf([...nodes, node("card")]), new Set());
    expect(boxes.get("b")?.height).toBe(boxes.get("card")?.height);
    await expect.poll(() => reported).toEqual([`The extension “gauges” failed: ${message}`]);
  },
);

test("the reference names all that a module is given", async () => {
  const reference = readFileSync(
    `${import.meta.dirname}/../../../../../docs/reference/plugin-api.md`,
    "utf8",
  );
  let names: string[] = [];
  await installPlugin("reader", (api) => {
    names = Object.keys(api);
  });
  expect(names).toContain("addNodeType");
  expect(names.filter((name) => !new RegExp(`\`${name}[(\`]`).test(reference))).toEqual([]);
});
