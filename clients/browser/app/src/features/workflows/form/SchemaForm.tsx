// A form for any JSON Schema. It touches nothing but the value that is edited.

import type { JsonObject } from "@canvas-hub/client";
import { type ReactNode, useContext, useMemo } from "react";
import { entryOf, mapOf, textOf } from "../../../plugin-api/index.ts";
import { CellChoice, PythonField } from "./Code.tsx";
import { ListField, MapField } from "./Collections.tsx";
import { Labelled } from "./Labelled.tsx";
import { changeAt } from "./schema.ts";
import "./form.css";
import { JsonField } from "./JsonField.tsx";
import { OperationInput, OperationName } from "./Operations.tsx";
import { AnyField, Choice, NumberField, TextField } from "./Scalars.tsx";
import type { Change, FieldProps, Suggestion } from "./schema.ts";
import {
  FormContext,
  fits,
  isShown,
  orDefault,
  resolved,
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
  const context = useMemo(
    () => ({ root: props.schema, variables, Control }),
    [props.schema, variables],
  );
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
          <OperationInput
            {...props}
            operation={textOf(mapOf(fields.operation).default ?? values.operation)}
          />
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

function Control(props: FieldProps) {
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
