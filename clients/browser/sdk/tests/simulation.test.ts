import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { tableData } from "../src/index.ts";
import { codeOf, Hub, PYTHON } from "./hub.ts";
import { Tab } from "./tab.ts";

const hub = new Hub();
const BUILD =
  "import sys; from hub.extensions.demo import pump; sys.stdout.buffer.write(pump.build())";

test("a model runs on a row's value, and its result goes stale with that row", async () => {
  const client = await hub.join();
  const { simulation } = client;
  const file = new File([new Uint8Array(execFileSync(PYTHON, ["-c", BUILD]))], "Booster.fmu");
  const { model, name } = await simulation.upload(file);
  expect(name).toBe("Booster");
  const rowsOf = (value: string) => ({ rows: [{ key: "Speed", value }] });
  void client.addNode({ id: "table", node_type: "table", data: rowsOf("150 rad/s") });
  const edge = await simulation.feed(model, "speed", "table", 0);
  expect(client.edges.get(edge)?.target_handle).toBe("input:speed");

  const outcome = await simulation.run(model, { rated_pressure: "2 bar" }, { stopTime: 20 });
  const { time, pressure } = await simulation.series(outcome.result);
  expect(time?.at(-1)).toBe(20);
  expect((pressure?.at(-1) ?? 0) / 2e5).toBeCloseTo(1 - Math.exp(-1), 3);
  expect((await client.trace(outcome.node)).unsourced).toEqual(["speed", "rated_pressure"]);

  void client.updateNode("table", { data: rowsOf("3 kg") });
  expect(await simulation.check(model)).toMatchObject([{ cause: "wrong_dimension" }]);
  expect(await simulation.list()).toMatchObject([{ results: [{ changed: ["speed"] }] }]);
  expect(await codeOf(simulation.run(model))).toBe("VALIDATION_ERROR");
});

test("a feed that is made offline by position gets the row that its author saw", async () => {
  const bob = await hub.join();
  const { model } = await bob.simulation.upload(execFileSync(PYTHON, ["-c", BUILD]));
  const rows = [
    ["Speed", "150 rad/s"],
    ["Pressure", "2 bar"],
  ];
  await bob.addNode({ id: "t", node_type: "table", data: tableData(rows) });
  const tab = await new Tab(hub, bob.meta.slug).open();
  tab.goOffline();
  const moved = tab.client.simulation.feed(model, "speed", "t", 0);
  const removed = codeOf(tab.client.simulation.feed(model, "rated_pressure", "t", 1));
  await bob.table("t").removeRow(1);
  await bob.table("t").addRow(["Speed", "99 rad/s"], { before: 0 });
  tab.goOnline();
  await moved;
  expect(await removed).toBe("PATH_NOT_FOUND");
  expect(await bob.simulation.check(model)).toMatchObject([{ name: "speed", value: 150 }]);
});

test("a model takes a chosen cell and a time series, and a sweep is exported with units", async () => {
  const client = await hub.join();
  const { simulation } = client;
  const { model } = await simulation.upload(execFileSync(PYTHON, ["-c", BUILD]));
  const pumps = tableData([["Pressure", "Max 1 bar", "2 bar"]], ["", "K1", "K2"]);
  void client.addNode({ id: "pumps", node_type: "table", data: pumps });
  const speeds = tableData([[0, 150]], ["t [s]", "Speed [rad/s]"]);
  void client.addNode({ id: "speeds", node_type: "table", data: speeds });
  await simulation.feedSeries(model, "speed", "speeds", { interpolation: "hold" });
  await simulation.feed(model, "rated_pressure", "pumps", 0);
  const input = await simulation.choose(model, "rated_pressure", { col: "K1", accept: true });
  expect(input).toMatchObject({ value: 1e5, accepted: true, state: "unchecked" });

  const options = { columns: ["K2"], stopTime: 20, title: "Pumps" };
  const { node, runs } = await simulation.sweep(model, "rated_pressure", options);
  expect((runs[0]?.final.pressure ?? 0) / 2e5).toBeCloseTo(1 - Math.exp(-1), 3);
  const file = await simulation.export(node);
  expect(file.name).toBe("Pumps.csv");
  expect(await file.text()).toContain('"time [s]","pressure [Pa]","temperature [K]"\r\n"K2",0,0,');
});
