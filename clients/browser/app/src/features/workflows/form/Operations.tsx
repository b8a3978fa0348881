// Choosing an operation, and filling in its input.

import type { JsonObject } from "@canvas-hub/client";
import { useCallback, useContext, useMemo } from "react";
import {
  entryOf,
  errorMessage,
  isBlank,
  isMap,
  listOf,
  mapOf,
  parseJson,
  textOf,
  useEditor,
  useRequest,
} from "../../../plugin-api/index.ts";
import { Autocomplete } from "./Autocomplete.tsx";
import { MapField } from "./Collections.tsx";
import { JsonField } from "./JsonField.tsx";
import { Labelled } from "./Labelled.tsx";
import { AnyField } from "./Scalars.tsx";
import type { FieldProps } from "./schema.ts";
import { changeAt, FormContext, partOf, resolved, shapeOf, typingIn } from "./schema.ts";

type Operations<Each> = { operations: Each[] };

const TEMPLATE = { format: "template" };
const MAX_CHOICES_NAMED = 12;

export function OperationName({ value, change, label }: FieldProps) {
  const { client } = useEditor();
  const ask = useCallback(
    (signal: AbortSignal) =>
      client.call<Operations<{ name: string; description: string | null }>>(
        "operations.list",
        {},
        { signal },
      ),
    [client],
  );
  const operations = useRequest(ask).value?.operations;
  const suggestions = useMemo(
    () => operations?.map(({ name, description }) => ({ value: name, hint: description ?? "" })),
    [operations],
  );
  return (
    <Autocomplete
      label={label}
      value={textOf(value)}
      placeholder="Choose an operation"
      offers="wholes"
      suggestions={suggestions ?? []}
      onCommit={(text) => change(() => text.trim())}
    />
  );
}

export function OperationInput({ operation, ...props }: FieldProps & { operation: string }) {
  const { client } = useEditor();
  const ask = useCallback(
    (signal: AbortSignal) =>
      client.call<Operations<{ input_schema: unknown }>>(
        "operations.describe",
        { operations: [operation] },
        { signal },
      ),
    [client, operation],
  );
  const { value: described, error, isStale } = useRequest(operation ? ask : null);
  const { value, change } = props;
  if (!isBlank(value) && !isMap(value)) return <AnyField {...props} schema={TEMPLATE} />;

  const root = mapOf(isStale ? undefined : described?.operations[0]?.input_schema);
  const { properties, required } = resolved(root, root);
  // The hub supplies the workspace. A step that names another has it among its other keys.
  const fields = Object.entries(mapOf(properties)).filter(([name]) => name !== "workspace");
  return (
    <div className="schema-form framed">
      {error && !isStale && <small className="soft">{errorMessage(error)}</small>}
      {fields.map(([name, field]) => {
        const own = {
          schema: resolved(field, root),
          value: entryOf(mapOf(value), name),
          change: changeAt(change, name),
          label: name,
        };
        const label = listOf(required).includes(name) ? `${name} (required)` : name;
        return (
          <Labelled
            key={name}
            {...own}
            label={label}
            schema={{ description: own.schema.description }}
          >
            <Argument {...own} />
          </Labelled>
        );
      })}
      {!isStale && (
        <MapField
          {...props}
          schema={{ additionalProperties: TEMPLATE }}
          except={fields.map(([name]) => name)}
        />
      )}
    </div>
  );
}

/** A literal of the field's own type, or else a template. */
function Argument(props: FieldProps) {
  const { schema, value, change, label } = props;
  const { variables } = useContext(FormContext);
  const shape = shapeOf(schema);
  const takesText = shape === "text" || listOf(schema.enum).some((it) => typeof it === "string");
  const changeOrClear = partOf(change, (update) => (old) => {
    const fresh = update(old);
    return fresh === "" && fresh !== old ? undefined : fresh;
  });
  if (shape === "any") return <AnyField {...props} schema={TEMPLATE} change={changeOrClear} />;
  if (takesText && !isBlank(value) && typeof value !== "string") return <JsonField {...props} />;
  return (
    <Autocomplete
      label={label}
      value={textOf(value)}
      placeholder={promptFor(schema)}
      offers="parts"
      suggestions={variables}
      waitsForBlur={!takesText}
      merges={shape === "text"}
      onCommit={
        shape === "text"
          ? typingIn(changeOrClear)
          : (text) => changeOrClear(() => (takesText ? text : (parseJson(text) ?? text)))
      }
    />
  );
}

function promptFor(schema: JsonObject): string {
  const choices = listOf(schema.enum).slice(0, MAX_CHOICES_NAMED).map(textOf).join(", ");
  const prompts = {
    text: textOf(schema.default),
    number: textOf(schema.default) || "A number",
    boolean: "true or false",
    choice: choices,
    list: "A list in JSON",
    map: "A map in JSON",
    group: "A map in JSON",
    any: "",
  };
  return prompts[shapeOf(schema)];
}
