// A form for any JSON Schema. It touches nothing but the value that is edited.

import type { JsonObject } from "@canvas-hub/client";
import { type ReactNode, useContext, useMemo } from "react";
import { textOf } from "../../ui/words.ts";
import { entryOf, mapOf, withEntry } from "../values.ts";
import { CellChoice, PythonField } from "./Code.tsx";
import { ListField, MapField } from "./Collections.tsx";
import "./form.css";
import { JsonField } from "./JsonField.tsx";
import { OperationInput, OperationName } from "./Operations.tsx";
import { AnyField, Choice, NumberField, TextField } from "./Scalars.tsx";
import {
  type Change,
  type FieldProps,
  FormContext,
  fits,
  isShown,
  orDefault,
  partOf,
  resolved,
  type Suggestion,
  shapeOf,
  titleIn,
  truthOf,
} from "./schema.ts";

interface Props {
  schema: JsonObject;
  value: unknown;
  change: Change;
  /** More for the folded part. */
  children?: ReactNode;
}

const CONTROLS = {
  text: TextField,
  number: NumberField,
  boolean: Checkbox,
  choice: Choice,
  list: ListField,
  map: MapField,
  group: Group,
  any: AnyField,
};

export function SchemaForm({ variables, ...props }: Props & { variables: Suggestion[] }) {
  const context = useMemo(() => ({ root: props.schema, variables }), [props.schema, variables]);
  return (
    <FormContext value={context}>
      <Group {...props} />
    </FormContext>
  );
}

function Group({ schema, value, change, children }: Props) {
  const { root } = useContext(FormContext);
  const values = mapOf(value);
  const fields = mapOf(schema.properties);
  const shown = Object.entries(fields)
    .map(([name, each]) => ({ name, field: resolved(each, root) }))
    .filter(({ field }) => isShown(field, values, fields));
  const lineOf = ({ name, field }: (typeof shown)[number]) => {
    const props = {
      schema: field,
      label: titleIn(field, name),
      value: entryOf(values, name),
      change: changeAt(change, name),
    };
    return (
      <Labelled key={name} {...props}>
        {field.format === "operation-input" ? (
          <OperationInput {...props} operation={textOf(values.operation)} />
        ) : (
          <Control {...props} />
        )}
      </Labelled>
    );
  };
  const advanced = shown.filter(({ field }) => field.advanced);
  return (
    <div className="schema-form">
      {shown.filter(({ field }) => !field.advanced).map(lineOf)}
      {(advanced.length > 0 || children) && (
        <details>
          <summary className="soft">Advanced</summary>
          <div className="schema-form">
            {advanced.map(lineOf)}
            {children}
          </div>
        </details>
      )}
    </div>
  );
}

export function changeAt(change: Change, key: string): Change {
  return partOf(change, (update) => (old) => {
    const [before, after] = [entryOf(mapOf(old), key), update(entryOf(mapOf(old), key))];
    return after === before ? old : withEntry(mapOf(old), key, after);
  });
}

export function Labelled({ schema, value, label, children }: FieldProps & { children: ReactNode }) {
  const shape = shapeOf(schema);
  const isSelfLabelled = shape === "boolean" && fits(shape, value);
  return (
    // biome-ignore lint/a11y/useSemanticElements: a legend cannot be laid out as a field's label is.
    <div className="field" role="group" aria-label={isSelfLabelled ? undefined : label}>
      {!isSelfLabelled && <span>{label}</span>}
      {children}
      {Boolean(schema.description) && <small className="soft">{textOf(schema.description)}</small>}
    </div>
  );
}

export function Control(props: FieldProps) {
  const shape = shapeOf(props.schema);
  if (!fits(shape, props.value)) return <JsonField {...props} />;
  if (props.schema.format === "operation") return <OperationName {...props} />;
  if (props.schema.format === "cell") return <CellChoice {...props} />;
  if (props.schema.format === "python") return <PythonField {...props} />;
  const Shaped = CONTROLS[shape];
  return <Shaped {...props} />;
}

function Checkbox({ schema, value, change, label }: FieldProps) {
  return (
    <label className="check row">
      <input
        type="checkbox"
        checked={truthOf(orDefault(value, schema)) ?? false}
        onChange={({ target: { checked } }) => change(() => checked)}
      />
      {label}
    </label>
  );
}
