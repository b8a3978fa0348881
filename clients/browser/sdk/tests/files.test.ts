import { expect, test } from "vitest";
import { codeOf, Hub } from "./hub.ts";

const hub = new Hub();

test("a file becomes a table, with a warning of what was in doubt", async () => {
  const client = await hub.join();
  const file = new File(["Name;Value\nFlow;1,200\n"], "Pump.csv");
  const { node, warnings } = await client.tables.importFile(file, { x: 10, y: 20, parent: null });
  expect(client.nodes.get(node)).toMatchObject({ node_type: "table", label: "Pump", x: 10 });
  expect(warnings).toEqual([expect.stringContaining("'1,200' in line 2")]);
  const settled = await client.tables.importFile(file, { decimalMark: "," });
  expect(client.nodes.get(settled.node)?.data.rows).toMatchObject([{ key: "Flow", value: 1.2 }]);
  expect(await codeOf(client.tables.importFile(""))).toBe("INVALID_FILE");
});

test("a zip takes a canvas and its blobs to another workspace", async () => {
  const [from, to] = [await hub.join(), await hub.join()];
  const { hash } = await from.upload("a picture");
  void from.addNode({ id: "picture", data: { blob: hash } });
  const zip = await from.files.exportZip();
  expect(await to.files.importZip(zip)).toMatchObject({ nodes: 1, blobs: 1, warnings: [] });
  expect(to.nodes.get("picture")?.data).toEqual({ blob: hash });
  expect(await codeOf(to.files.importZip(zip))).toBe("NODE_EXISTS");
  expect((await to.files.importZip(zip, { replace: true })).nodes).toBe(1);
});
