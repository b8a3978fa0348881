// The text of src/operation-types.ts, from the schemas in a running hub's /openapi.json.
//
// A type is named after the first place that uses it. Titles and descriptions are ignored, so
// renaming a model or rewording a docstring on the server changes nothing here.

import { readFileSync } from "node:fs";
import { compile, type JSONSchema } from "json-schema-to-typescript";
import { PROTOCOL_SCHEMA } from "./wire.ts";

const BANNER = `// Generated from the hub's /openapi.json by scripts/schema.

import type * as sdk from "./types.ts";
import type * as wire from "./wire.ts";`;

// Models of the protocol that the SDK already has a type for. They are recognised by their fields.
const SHARED = {
  Node: "sdk.CanvasNode",
  Edge: "sdk.CanvasEdge",
  Event: "sdk.HubEvent",
  Identity: "sdk.Identity",
  WorkspaceMeta: "sdk.WorkspaceMeta",
  Reversal: "wire.Reversal",
  Signal: "wire.Signal",
  SourceRef: "wire.SourceRef",
};

const SIDES = ["input", "output"];

type Schema = JSONSchema | boolean;

/** Where a schema is used. `references` are those that led to it. */
interface Location {
  root: JSONSchema;
  name: string;
  isInput: boolean;
  references: string[];
}

export async function operationTypes(hubUrl: string): Promise<string> {
  const openapi = await (await fetch(`${hubUrl}/openapi.json`)).json();
  const schemas: Record<string, JSONSchema> = openapi.components.schemas;
  const names = Object.keys(schemas).flatMap((key) => /^(.+)\.input$/.exec(key)?.[1] ?? []);
  const definitions = new Definitions();
  const operations = names.sort().map((operation) => {
    const [input, output] = SIDES.map((side) => {
      const root = schemas[`${operation}.${side}`] as JSONSchema;
      const name = pascalCase(`${operation}.${side}`);
      return definitions.simplify(root, { root, name, isInput: side === "input", references: [] });
    });
    return [operation, { type: "object", properties: { input, output }, required: SIDES }];
  });
  const schema: JSONSchema = {
    type: "object",
    properties: Object.fromEntries(operations),
    required: names,
    $defs: definitions.byName,
  };
  return compile(schema, "OperationTypes", {
    bannerComment: BANNER,
    additionalProperties: false,
    style: { printWidth: 100, bracketSpacing: true },
  });
}

/** Reduces schemas to what TypeScript can express, and gives equal objects one name. */
class Definitions {
  readonly byName: Record<string, JSONSchema> = {};
  readonly #namesByShape = new Map<string, string>();
  readonly #sharedByFields = new Map<string, string>();

  constructor() {
    const { $defs } = JSON.parse(readFileSync(PROTOCOL_SCHEMA, "utf8"));
    for (const [model, type] of Object.entries(SHARED))
      this.#sharedByFields.set(fieldsOf($defs[model]), type);
  }

  simplify(schema: Schema, at: Location): JSONSchema {
    if (typeof schema === "boolean") return { tsType: schema ? "unknown" : "never" };
    const within = (part: Schema, name = "") =>
      this.simplify(part, { ...at, name: at.name + name });
    const variants = schema.anyOf ?? schema.oneOf;
    if (schema.$ref) return this.#follow(schema.$ref, at);
    if (variants) return { anyOf: variants.map((each) => within(each)) };
    if ("const" in schema) return { enum: [schema.const] };
    if (schema.enum) return { enum: schema.enum.toSorted() };
    if (schema.prefixItems) {
      const items = schema.prefixItems.map((each: Schema) => within(each));
      return { type: "array", items, minItems: items.length, maxItems: items.length };
    }
    if (schema.type === "array")
      return { type: "array", items: within((schema.items as Schema) ?? true, "Item") };
    if (schema.properties) return this.#object(schema, at);
    if (schema.type !== "object") return schema.type ? { type: schema.type } : within(true);
    const values = within(schema.additionalProperties ?? true, "Value");
    if (values.tsType !== "unknown") return { type: "object", additionalProperties: values };
    // A value whose type is an interface is an `object`, but not a `JsonObject`.
    return { tsType: at.isInput ? "object" : "sdk.JsonObject" };
  }

  #follow(reference: string, at: Location): JSONSchema {
    if (at.references.includes(reference)) return { tsType: "unknown" }; // It contains itself.
    const target = at.root.$defs?.[reference.split("/").at(-1) as string];
    if (!target) throw new Error(`${at.name} refers to ${reference}, which is not defined`);
    return this.simplify(target, { ...at, references: [...at.references, reference] });
  }

  #object(schema: JSONSchema, at: Location): JSONSchema {
    const shared = !at.isInput && this.#sharedByFields.get(fieldsOf(schema));
    if (shared) return { tsType: shared };
    const properties = Object.entries(schema.properties ?? {}).map(([key, value]) => [
      key,
      this.simplify(value, { ...at, name: at.name + pascalCase(key) }),
    ]);
    // The hub fills in the workspace for a client that has joined one.
    const isImplied = (key: string) => at.isInput && schema === at.root && key === "workspace";
    const shape: JSONSchema = {
      type: "object",
      properties: Object.fromEntries(properties),
      required: ((schema.required ?? []) as string[]).filter((key) => !isImplied(key)),
      additionalProperties: Boolean(schema.additionalProperties),
    };
    return { $ref: `#/$defs/${this.#define(shape, at.name)}` };
  }

  #define(shape: JSONSchema, wanted: string): string {
    const known = this.#namesByShape.get(JSON.stringify(shape));
    if (known) return known;
    let name = wanted;
    for (let count = 2; name in this.byName; count++) name = `${wanted}${count}`;
    this.#namesByShape.set(JSON.stringify(shape), name);
    this.byName[name] = shape;
    return name;
  }
}

function fieldsOf(schema: JSONSchema): string {
  return Object.keys(schema.properties ?? {})
    .sort()
    .join();
}

function pascalCase(name: string): string {
  return name.replace(/(?:^|[\W_]+)(\w)/g, (_, letter) => letter.toUpperCase());
}
