import { expect, test } from "vitest";
import { installPlugins } from "../src/canvas.ts";
import { pluginActions, pluginShortcuts } from "../src/shell/registry/actions.ts";
import { fileDrops } from "../src/shell/registry/fileDrops.ts";
import { openListeners, pasteHandlers } from "../src/shell/registry/hooks.ts";
import { creatableTypes, typeOf } from "../src/shell/registry/nodeTypes.ts";
import { panelsInOrder } from "../src/shell/registry/panels.ts";
import { sourceViewer } from "../src/shell/sources/sources.ts";

test("with every extension disabled, nodes keep their types and nothing of theirs is offered", async () => {
  await installPlugins([]);
  for (const node_type of [
    "table",
    "pdf:document",
    "workflow:flow",
    "jupyter:notebook",
    "fmu:model",
    "agent:workspace",
  ]) {
    const { name, open, panel } = typeOf({ node_type });
    expect([name, panel]).toEqual([node_type, undefined]);
    expect(open).toBeUndefined();
  }
  expect(creatableTypes().map(({ name }) => name)).toEqual(["note", "card", "area"]);
  expect(panelsInOrder().map(({ name }) => name)).toEqual(["inspector", "history", "calls"]);
  expect(fileDrops.map(({ title }) => title)).toEqual(["pictures"]);
  expect([pluginActions, pluginShortcuts, pasteHandlers, openListeners]).toEqual([[], [], [], []]);
  expect(sourceViewer()).toBeUndefined();
});
