import { afterEach, expect, test, vi } from "vitest";
import { installModules } from "../../src/plugin-api/modules.ts";
import type { PluginApi } from "../../src/plugin-api/plugin.ts";
import { panelTypes } from "../../src/shell/registry/panels.ts";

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

const never = () => new Promise<never>(() => {});
const adding = (name: string) => (api: PluginApi) => api.addPanel({ name, View });

test.each<[string, () => Promise<{ default?: unknown }>, string]>([
  ["cannot be fetched", () => Promise.reject(new Error("404")), "404"],
  ["exports no function", async () => ({}), "its module's default export is not a function"],
  ["never loads", never, "it took longer than 10 seconds"],
  ["never finishes", async () => ({ default: never }), "it took longer than 10 seconds"],
])("a module that %s is reported, and the next one is installed", async (name, bad, reason) => {
  vi.useFakeTimers();
  const extensions = [
    { name: "bad", module: "extensions/bad/index.js" },
    { name: "plain", module: null },
    { name: "good", module: "extensions/good/index.js" },
  ];
  const installing = installModules(extensions, async (url) =>
    url.includes("/bad/") ? bad() : { default: adding(name) },
  );
  await vi.runAllTimersAsync();
  await installing;
  expect(reported).toEqual([`The extension “bad” could not be loaded: ${reason}`]);
  expect(panelTypes.has(name)).toBe(true);
});

test("a module that finishes too late adds nothing", async () => {
  vi.useFakeTimers();
  const slow = async (api: PluginApi) => {
    adding("slow")(api);
    await new Promise((resolve) => setTimeout(resolve, 11_000));
  };
  void installModules([{ name: "slow", module: "slow.js" }], async () => ({ default: slow }));
  await vi.runAllTimersAsync();
  expect([reported.length, panelTypes.has("slow")]).toEqual([1, false]);
});
