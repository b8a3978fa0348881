// Reading a JSON Schema for what a form needs of it.

import type { JsonObject } from "@canvas-hub/client";
import type { ComponentType } from "react";
import { createContext } from "react";
import {
  entryOf,
  isBlank,
  isMap,
  listOf,
  mapOf,
  textOf,
  withEntry,
} from "../../../plugin-api/index.ts";

export type Shape = "text" | "number" | "boolean" | "choice" | "list" | "map" | "group" | "any";

export type Update = (old: unknown) => unknown;

export interface ChangeOptions {
  /** Gives the value that the user started from, if that may not be the present one. */
  base?: Update;
  /** Whether strings merge as text, or the later one wins. */
  isText?: boolean;
}

/** A change is a function of the value, as someone else may have changed it meanwhile. */
export type Change = (update: Update, options?: ChangeOptions) => void;

/** The change of a part of a value, given what an update of that part does to the whole. */
export function partOf(change: Change, widen: (update: Update) => Update): Change {
  return (update, options = { isText: false }) =>
    change(widen(update), { ...options, base: options.base && widen(options.base) });
}

/** The `onCommit` of words, which merge with what others have written since `base`. */
export function typingIn(change: Change): (text: string, base: string) => void {
  return (text, base) =>
    change(() => text, { isText: true, base: (old) => (textOf(old) === base ? old : base) });
}

export interface FieldProps {
  /** It is resolved. */
  schema: JsonObject;
  /** Undefined if it is not set. */
  value: unknown;
  change: Change;
  label: string;
}

export interface Suggestion {
  value: string;
  hint?: string;
}

/** The schema that `$ref`s point into, and the variables that the step can refer to. */
export const FormContext = createContext<{
  root: JsonObject;
  variables: Suggestion[];
  /** Draws a value of any schema. Lists and maps take it from here, as it draws them too. */
  Control: ComponentType<FieldProps>;
}>({ root: {}, variables: [], Control: () => null });

const MAX_HOPS = 8;

/** With its `$ref` followed, and "or null" left out. */
export function resolved(given: unknown, root: JsonObject): JsonObject {
  let schema = mapOf(given);
  for (let hop = 0; hop < MAX_HOPS; hop++) {
    const { $ref, anyOf, ...own } = schema;
    const choices = listOf(anyOf).filter((each) => mapOf(each).type !== "null");
    if (typeof $ref === "string") {
      const path = $ref.split("/").slice(1);
      const target = path.reduce((at, name) => mapOf(entryOf(at, name)), root);
      schema = { ...target, description: undefined, ...own };
    } else if (choices.length === 1) schema = { ...mapOf(choices[0]), ...own };
    else break;
  }
  return schema;
}

export function shapeOf(schema: JsonObject): Shape {
  const [type, other] = listOf(schema.type).filter((each) => each !== "null");
  if (Array.isArray(schema.enum)) return "choice";
  if (other !== undefined) return "any";
  if (type === "string") return "text";
  if (type === "number" || type === "integer") return "number";
  if (type === "boolean") return "boolean";
  if (type === "array") return "list";
  if (type === "object") return isMap(schema.properties) ? "group" : "map";
  return "any";
}

/** Whether a control of that shape can show the value without losing any of it. */
export function fits(shape: Shape, value: unknown): boolean {
  if (isBlank(value) || shape === "list" || shape === "any") return true;
  if (shape === "boolean") return truthOf(value) !== undefined;
  if (shape === "map" || shape === "group") return isMap(value) || !listOf(value).length;
  return typeof value !== "object";
}

export function truthOf(value: unknown): boolean | undefined {
  const word = String(value).trim().toLowerCase();
  if (/^(true|1|yes|on)$/.test(word)) return true;
  return /^(false|0|no|off)$/.test(word) ? false : undefined;
}

/** What the hub takes it to be: a blank is the default. */
export function orDefault(value: unknown, schema: JsonObject): unknown {
  return isBlank(value) ? schema.default : value;
}

export function isAlike(one: unknown, other: unknown): boolean {
  return String(one).trim().toLowerCase() === String(other).trim().toLowerCase();
}

/** By `hidden`, and by `when` and the fields beside it. */
export function isShown(field: JsonObject, values: JsonObject, fields: JsonObject): boolean {
  const holds = ([name, wanted]: [string, unknown]) => {
    const value = orDefault(entryOf(values, name), mapOf(entryOf(fields, name)));
    return listOf(wanted).some((each) => isAlike(each, value) || each === truthOf(value));
  };
  return !field.hidden && Object.entries(mapOf(field.when)).every(holds);
}

/** A title that was made from the field's name has a capital on every word. */
export function titleIn({ title }: JsonObject, name: string): string {
  const words = typeof title === "string" && title ? title : name.replaceAll("_", " ");
  const plain = words.replace(/ [A-Z](?=[a-z]|$)/g, (start) => start.toLowerCase());
  return plain.charAt(0).toUpperCase() + plain.slice(1);
}

/** What a new item of a list or a map starts as. */
export function blankFor(schema: JsonObject): unknown {
  const shape = shapeOf(schema);
  if (shape === "group" || shape === "map") return {};
  return shape === "list" ? [] : shape === "boolean" ? false : "";
}

export function changeAt(change: Change, key: string): Change {
  return partOf(change, (update) => (old) => {
    const [before, after] = [entryOf(mapOf(old), key), update(entryOf(mapOf(old), key))];
    return after === before ? old : withEntry(mapOf(old), key, after);
  });
}
