// biome-ignore-all lint/suspicious/noExplicitAny: the vectors are JSON.

import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parseCommand } from "../src/commands.ts";
import { decide } from "../src/decide.ts";
import { evolve } from "../src/evolve.ts";
import { resolveEdits } from "../src/merging.ts";
import { Replica, type ReplicaMessage } from "../src/replica.ts";
import { Table } from "../src/table.ts";
import { DEFAULT_LIMITS, toEdge, toNode } from "../src/types.ts";
import type * as wire from "../src/wire.ts";
import { Workspace } from "../src/workspace.ts";

function cases(name: string): any[] {
  const file = new URL(`../../../../protocol/vectors/${name}.json`, import.meta.url);
  return JSON.parse(readFileSync(file, "utf8")).cases;
}

const workspaceOf = ({ nodes = [], edges = [] }) =>
  new Workspace(nodes.map(toNode), edges.map(toEdge));
const contentOf = ({ nodes, edges }: Workspace) => ({ nodes, edges });

test.each(cases("reducer"))("$name", (vector) => {
  const state = workspaceOf(vector);
  const run = () =>
    decide(state, parseCommand(vector.command.name, vector.command.payload, DEFAULT_LIMITS));
  if (vector.error) expect(run).toThrow(expect.objectContaining({ code: vector.error }));
  else if (vector.command) expect(run()).toEqual(vector.events);
  expect(contentOf(state)).toEqual(contentOf(workspaceOf(vector)));

  for (const event of vector.events ?? []) evolve(state, event);
  expect(contentOf(state)).toEqual(contentOf(workspaceOf(vector.after ?? vector)));
});

test.each(cases("tables"))("$name", ({ data: given, steps = [], columns, grid, row_ids }) => {
  let data = given;
  for (const [name, id, one, other] of steps) {
    const table = Table.of(data);
    const edits = {
      set_cell: () => table.setCells([{ row: id, column: one, value: other }]),
      insert_row: () => table.insertRows([{ id, cells: one }], other),
      move_row: () => table.moveRow(id, one),
      remove_row: () => table.removeRows([id]),
      insert_column: () => table.insertColumn({ id, heading: one }, other),
      move_column: () => table.moveColumn(id, one),
      remove_column: () => table.removeColumn(id),
      set_heading: () => table.setHeading(id, one),
    }[name as "set_cell"]();
    ({ data } = resolveEdits(data, edits));
  }
  const table = Table.of(data);
  expect(table.columns.map(({ id, heading }) => [id, heading])).toEqual(columns);
  expect(
    table.rowIds.map((row) => table.columns.map(({ id }) => table.cell(row, id).text)),
  ).toEqual(grid);
  expect(table.rowIds).toEqual(row_ids ?? table.rowIds);
});

const LEFT_OUT: Record<string, object> = {
  welcome: { session: "s", identity: { id: "me" }, limits: {} },
  snapshot: { meta: { slug: "w", title: "w", created_at: 0 }, edges: {} },
  reject: { message: "no" },
};

function named(frame: wire.ClientFrame): string {
  if (frame.type === "resending") return `resending ${frame.ids.join(" ")} since ${frame.since}`;
  return frame.type === "command" ? frame.id : frame.type;
}

function described(message: ReplicaMessage): string[] {
  if (message.kind === "committed") return [`committed ${message.committed.id}`];
  if (message.kind === "refused") return [`refused ${message.write.id} ${message.error.code}`];
  return message.kind === "resynced" ? [`resynced ${message.reason}`] : [];
}

test.each(cases("sync"))("$name", (vector) => {
  const replica = new Replica();
  const submitted = new Map();
  for (const { receive = [], submit = [], disconnect, retry, ...expected } of vector.steps) {
    for (const frame of receive) replica.receive({ ...LEFT_OUT[frame.type], ...frame });
    for (const write of submit) {
      submitted.set(write.id, structuredClone(write));
      replica.submit(write);
    }
    if (disconnect) replica.disconnected();
    if (retry) {
      expect(replica.needsRetry).toBe(true);
      replica.retry();
    }
    const sent = replica.takeFrames();
    for (const frame of sent)
      if (frame.type === "command") expect(frame).toMatchObject(submitted.get(frame.id));
    const observed: Record<string, unknown> = {
      sends: sent.map(named),
      view: Object.fromEntries(
        [...replica.view().nodes.values()].map(({ id, label }) => [id, label]),
      ),
      version: replica.meta.version,
      pending: [...replica.pending.keys()],
      news: replica.takeMessages().flatMap(described),
      resume: {
        version: replica.resumePoint()?.version,
        event_id: replica.resumePoint()?.event_id,
      },
      resume_ts: replica.resumePoint()?.ts,
    };
    for (const [name, value] of Object.entries({ sends: [], ...expected }))
      expect(observed[name], name).toEqual(value);
  }
});
