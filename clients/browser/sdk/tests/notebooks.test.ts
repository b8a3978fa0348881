import { expect, test, vi } from "vitest";
import type { JsonObject } from "../src/index.ts";
import { codeOf, Hub } from "./hub.ts";

const hub = new Hub();

test("a cell runs as it was just typed, and aborting its call interrupts it", async () => {
  const client = await hub.join();
  const { notebooks } = client;
  const { notebook, cells } = await notebooks.create("Pump", ["flow*6"]);
  const [typed = ""] = cells;
  const first = await notebooks.addCell(notebook, "flow=12");
  await notebooks.moveCell(first, 0);
  (await client.openText(typed, "source")).edit([{ from: 6, to: 6, insert: "0" }]);
  expect(await notebooks.executeAll(notebook)).toMatchObject([{ cell: first }, { status: "ok" }]);
  expect(
    await notebooks.resolve(client.nodes.get(typed)?.data.outputs as JsonObject[]),
  ).toMatchObject([{ data: { "text/plain": "720" } }]);
  expect((await notebooks.complete(first, 3)).matches).toContain("flow");

  const endless = await notebooks.addCell(notebook, "print(1, flush=True)\nwhile True: pass");
  const stop = new AbortController();
  const running = codeOf(notebooks.execute(endless, { signal: stop.signal }));
  await vi.waitFor(() => expect(client.nodes.get(endless)?.data.outputs).toHaveLength(1), 30_000);
  stop.abort();
  expect(await running).toBe("ABORTED");
  expect((await notebooks.execute(typed, { variables: { flow: 1 } })).text).toBe("60\n");

  expect(await notebooks.save(notebook)).toBe("Pump.ipynb");
  expect((await notebooks.get(notebook)).cells[0]?.source).toBe("flow = 12");
  expect((await notebooks.shutdown(notebook)).status).toBe("stopped");
  await client.removeNode(notebook, { recursive: true });
  expect((await notebooks.open("Pump.ipynb")).cells).toHaveLength(3);
});

test("outputs resolve to what the file had", async () => {
  const { notebooks } = await hub.join();
  const png = Buffer.from(Array.from({ length: 200 }, (_, at) => at)).toString("base64");
  const data = {
    "image/png": `${png.replace(/.{76}/g, "$&\n")}\n`,
    "image/jpeg": ` ${png}`,
    "application/pdf": "no base64!",
    "application/json": { nothing: null },
  };
  const outputs = [
    { output_type: "stream", name: "stdout", text: "\uFEFF泵\n".repeat(500) },
    { output_type: "display_data", metadata: {}, data },
    { output_type: "error", ename: "E", evalue: "v", traceback: ["\x1b[31mx", "y"] },
    { output_type: "hologram", depth: [1] },
  ];
  const cells = [{ cell_type: "code", source: "", metadata: {}, outputs }];
  const file = new File([JSON.stringify({ nbformat: 4, cells })], "rich.ipynb");
  const { notebook } = await notebooks.import(file);
  const [cell] = (await notebooks.get(notebook)).cells;
  expect(await notebooks.resolve(cell?.outputs ?? [])).toEqual(outputs);
  expect(await notebooks.list()).toMatchObject([{ notebook, path: "rich.ipynb" }]);
  const exported = await notebooks.export(notebook);
  expect(exported.name).toBe("rich.ipynb");
  expect(JSON.parse(await exported.text()).cells[0].outputs[1].data).toEqual(data);
  expect(await codeOf(notebooks.import("[]"))).toBe("INVALID_FILE");
});
