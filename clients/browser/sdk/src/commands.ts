// Commands from a caller's values, checked as the hub would check them.

import { lengthOf } from "./deltas.ts";
import type { DataEdit } from "./edits.ts";
import { HubError, inBatch, invalid, limitExceeded, quoted } from "./errors.ts";
import type { Command, JsonObject, Limits, SingleCommand } from "./types.ts";
import { checkedCopy, isId, isObject } from "./values.ts";

export const MAX_STEP_IDS = 50;

interface Field {
  expected: string;
  accepts(value: unknown): boolean;
  isRequired?: boolean;
}

const isCoordinate = (value: unknown): value is number =>
  typeof value === "number" && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
const field = (expected: string, accepts: Field["accepts"]): Field => ({ expected, accepts });
const required = (kind: Field): Field => ({ ...kind, isRequired: true });

const anyId = field("text of 1 to 128 characters", isId);
const text = field("text", (value) => typeof value === "string");
const coordinate = field("a number", isCoordinate);
const length = field("a number above 0", (value) => isCoordinate(value) && value > 0);
const edge_type = field(
  "floating or anchored",
  (each) => each === "floating" || each === "anchored",
);
const offset = field(
  "a whole number from 0",
  (value) => Number.isSafeInteger(value) && (value as number) >= 0,
);
const id = required(anyId);
const truth = field("true or false", (value) => typeof value === "boolean");
const edits = required(field("a list", Array.isArray));
const commandIds = field(
  "a list of 1 to 50 ids",
  (ids) => Array.isArray(ids) && ids.length > 0 && ids.length <= MAX_STEP_IDS && ids.every(isId),
);
const content = { label: text, data: field("a map", isObject) };

// Typed by the schema, so that a new command or field does not compile until it is here.
const FIELDS: {
  [Each in SingleCommand as Each["name"]]: Record<keyof Required<Each["payload"]>, Field>;
} = {
  add_node: {
    id,
    node_type: anyId,
    x: coordinate,
    y: coordinate,
    width: length,
    height: length,
    parent: anyId,
    ...content,
  },
  move_node: { id, x: required(coordinate), y: required(coordinate) },
  resize_node: { id, width: required(length), height: required(length) },
  update_node: { id, ...content, label_base: text },
  edit_data: { id, edits },
  reparent_node: {
    id,
    parent: required(field("an id or null", (value) => value === null || isId(value))),
    x: coordinate,
    y: coordinate,
  },
  remove_node: {
    id,
    recursive: truth,
    reason: field(
      "text of up to 1000 characters",
      (value) => typeof value === "string" && lengthOf(value) <= 1000,
    ),
  },
  add_edge: {
    id,
    source: id,
    target: id,
    edge_type,
    source_handle: anyId,
    target_handle: anyId,
    ...content,
  },
  update_edge: { id, edge_type, ...content, label_base: text },
  edit_edge_data: { id, edits },
  remove_edge: { id },
  clear_canvas: {},
  checkpoint: { name: required(field("text", (value) => typeof value === "string" && !!value)) },
  edit_text: { id, field: id, update: required(text), seed: text },
  splice_text: { id, field: anyId, start: offset, end: offset, text, base: text },
  replace_text: { id, field: anyId, text: required(text), base: text },
  undo: { step: commandIds },
  redo: { step: commandIds },
};

const step = field("a key, an id or a position", (it) => text.accepts(it) || offset.accepts(it));
const steps = (least: number) =>
  required(
    field(
      "a list of keys, ids and positions",
      (it) => Array.isArray(it) && it.length >= least && it.every(step.accepts),
    ),
  );
const path = steps(1);
const value = required(field("given", (it) => it !== undefined));
const beside = { after: step, before: step };

const EDIT_FIELDS: {
  [Each in DataEdit as Each["op"]]: Record<Exclude<keyof Each, "op">, Field>;
} = {
  set: { path, value },
  remove: { path },
  insert: { path, value, ...beside },
  move: { path, ...beside },
  increment: { path, by: required(coordinate) },
  add: { path, value },
  discard: { path, value },
  test: { path, value },
  default: { path, value },
  identify: { path, by: required(text) },
  merge: { path: steps(0), value, base: required(field("a value", () => true)), text: truth },
};

/**
 * A checked copy, without the optional fields that are null. Throws the `HubError` that says why.
 */
export function parseCommand(name: string, payload: unknown, limits: Limits): Command {
  if (name !== "batch") return parseSingle(name, payload, limits);
  const members = isObject(payload) && Object.keys(payload).length === 1 && payload.commands;
  if (!Array.isArray(members))
    throw invalid("batch: the payload must be {commands: [{name, payload}]}");
  if (members.length > limits.max_batch_commands) {
    const what = `a batch of ${members.length} commands`;
    throw limitExceeded("max_batch_commands", limits.max_batch_commands, what);
  }
  const commands = members.map((member, index) => {
    try {
      if (["undo", "redo"].includes(member?.name))
        throw invalid(`a batch cannot hold ${member.name}`);
      return parseSingle(String(member?.name), member?.payload, limits);
    } catch (error) {
      throw inBatch(error, index);
    }
  });
  return { name, payload: { commands } };
}

function parseSingle(name: string, given: unknown, limits: Limits): SingleCommand {
  if (name === "batch") throw invalid("a batch cannot hold another batch");
  if (!Object.hasOwn(FIELDS, name)) {
    const known = [...Object.keys(FIELDS), "batch"].join(", ");
    throw new HubError(
      "UNKNOWN_COMMAND",
      `there is no command ${quoted(name)}; the commands are ${known}`,
    );
  }
  const copy = checkedCopy(given ?? {}, limits.max_depth);
  const payload = checkedFields(name, copy, FIELDS[name as SingleCommand["name"]]);
  if (Array.isArray(payload.edits)) payload.edits = checkedEdits(name, payload.edits, limits);
  return { name, payload } as SingleCommand;
}

function checkedEdits(name: string, given: unknown[], limits: Limits): JsonObject[] {
  if (given.length > limits.max_batch_commands) {
    const what = `a command of ${given.length} edits`;
    throw limitExceeded("max_batch_commands", limits.max_batch_commands, what);
  }
  return given.map((each, at) => {
    const where = `${name}: edits[${at}]`;
    const { op, ...rest } = (each ?? {}) as DataEdit;
    if (typeof op !== "string" || !Object.hasOwn(EDIT_FIELDS, op))
      throw invalid(`${where}: \`op\` must be one of ${Object.keys(EDIT_FIELDS).join(", ")}`);
    const edit = checkedFields(where, rest, EDIT_FIELDS[op]);
    if (!rest.path.length && !isObject(edit.value))
      throw invalid("a merge into all of `data` needs a map as its value");
    // Otherwise edit upon edit could nest data deeper than `add_node` may.
    const levels = 1 + rest.path.length + Number(op === "insert" || op === "add");
    checkedCopy([edit.value ?? null], limits.max_depth, 1 - levels);
    return { op, ...edit };
  });
}

function checkedFields(name: string, copy: unknown, fields: Record<string, Field>): JsonObject {
  if (!isObject(copy)) throw invalid(`${name}: the payload must be a map`);
  const unknown = Object.keys(copy).find((key) => !Object.hasOwn(fields, key));
  if (unknown !== undefined) throw invalid(`${name}: there is no field ${quoted(unknown)}`);
  const payload: JsonObject = {};
  for (const [key, kind] of Object.entries(fields)) {
    if (copy[key] == null && !kind.isRequired) continue;
    if (!kind.accepts(copy[key])) throw invalid(`${name}: \`${key}\` must be ${kind.expected}`);
    if (copy[key] !== undefined) payload[key] = copy[key];
  }
  return payload;
}
