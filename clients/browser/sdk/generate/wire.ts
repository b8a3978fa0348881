// The text of src/wire.ts, from the protocol's JSON Schema.

import { readFileSync } from "node:fs";
import { compile } from "json-schema-to-typescript";

export const PROTOCOL_SCHEMA = new URL("../../../../protocol/schema/hub.v1.json", import.meta.url);

export function wireTypes(): Promise<string> {
  const schema = JSON.parse(readFileSync(PROTOCOL_SCHEMA, "utf8"), (key, value) => {
    if (key === "description" && typeof value === "string") return undefined;
    // The generator takes a schema with no type for a map, and knows tuples by their older name.
    if (value?.default === null && Object.keys(value).length === 1) return { tsType: "unknown" };
    if (["value", "base"].includes(key) && !Object.keys(value).length) return { tsType: "unknown" };
    if (value?.prefixItems) return { type: "array", items: value.prefixItems[0] };
    // A map with no listed fields takes any; a model takes only those that it lists.
    const isMap = value?.type === "object" && !value.properties;
    return isMap ? { additionalProperties: true, ...value } : value;
  });
  const anyOf = Object.keys(schema.$defs).map((name) => ({ $ref: `#/$defs/${name}` }));
  return compile({ $defs: schema.$defs, anyOf }, "Definition", {
    bannerComment: "// Generated from protocol/schema/hub.v1.json by scripts/schema.",
    additionalProperties: false,
    ignoreMinAndMaxItems: true,
    style: { printWidth: 100, bracketSpacing: true },
  });
}
