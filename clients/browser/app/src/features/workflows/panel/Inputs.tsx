// The fields that a Begin or a paused run asks a person for.

import type { JsonObject, WorkflowField } from "@canvas-hub/client";
import type { ChangeEvent } from "react";
import {
  entryOf,
  Field,
  isBlank,
  textOf,
  toastError,
  useEditor,
} from "../../../plugin-api/index.ts";
import { truthOf } from "../form/schema.ts";
import { usePanelState } from "../hooks.ts";
import { panelStateOf } from "../panelState.ts";

type Fields = Record<string, WorkflowField>;

const MAX_FORMS_KEPT = 50;

/** What is filled in outlasts the panel. `values` are what to send, and the hub converts them. */
export function useInputs(form: string, fields: Fields) {
  const panelState = panelStateOf(useEditor());
  const typed = usePanelState(({ forms }) => forms.get(form)) ?? {};
  const keep = (update: (old: JsonObject) => JsonObject) =>
    panelState.setState(({ forms }) => {
      const others = [...forms].filter(([name]) => name !== form).slice(1 - MAX_FORMS_KEPT);
      return { forms: new Map([...others, [form, update(forms.get(form) ?? {})]]) };
    });
  const shown = Object.entries(fields).map(([key, field]) => {
    const value = entryOf(typed, key) ?? field.value;
    return { key, field, value: field.type === "boolean" ? (truthOf(value) ?? false) : value };
  });
  const filled = shown.filter(({ value }) => !isBlank(value));
  return {
    shown,
    values: Object.fromEntries(filled.map(({ key, value }) => [key, value])),
    set: (key: string, value: unknown) => keep((old) => ({ ...old, [key]: value })),
    clear: () => keep(() => ({})),
  };
}

/** Only a strict form insists on the fields that are not optional. */
export function Inputs({
  form,
  isStrict,
}: {
  form: ReturnType<typeof useInputs>;
  isStrict?: boolean;
}) {
  return form.shown.map(({ key, field, value }) => (
    <Input
      key={key}
      field={field}
      label={`${field.name || key}${field.optional ? " (optional)" : ""}`}
      value={value}
      isRequired={Boolean(isStrict) && !field.optional}
      onChange={(typed) => form.set(key, typed)}
    />
  ));
}

interface InputProps {
  field: WorkflowField;
  label: string;
  value: unknown;
  isRequired: boolean;
  onChange(value: unknown): void;
}

function Input({ field: { type, options }, label, value, isRequired, onChange }: InputProps) {
  const { client } = useEditor();
  if (type === "boolean") {
    return (
      <label className="check row">
        <input
          type="checkbox"
          checked={value === true}
          onChange={({ target }) => onChange(target.checked)}
        />
        {label}
      </label>
    );
  }
  const props = {
    className: "input",
    required: isRequired,
    value: textOf(value),
    onChange: ({ target }: { target: { value: string } }) => onChange(target.value.toWellFormed()),
  };
  function upload({ target }: ChangeEvent<HTMLInputElement>) {
    const [file] = target.files ?? [];
    onChange("");
    // The form cannot be sent until the file is on the hub.
    target.setCustomValidity(file ? "The file is still uploading." : "");
    if (!file) return;
    client
      .upload(file)
      .then(({ hash }) => target.files?.[0] === file && onChange(hash))
      .catch((error) => {
        target.value = "";
        toastError(`“${file.name}” was not uploaded`)(error);
      })
      .finally(() => (target.files?.[0] ?? file) === file && target.setCustomValidity(""));
  }
  let control = <input {...props} />;
  if (type === "paragraph" || type === "object")
    control = <textarea {...props} placeholder={type === "object" ? "JSON" : undefined} />;
  else if (type === "integer" || type === "number")
    control = <input {...props} type="number" step={type === "integer" ? 1 : "any"} />;
  else if (type === "file")
    control = (
      <input
        className="input"
        type="file"
        required={isRequired && isBlank(value)}
        onChange={upload}
      />
    );
  else if (type === "options" && options.length) {
    control = (
      <select {...props}>
        {[...new Set(["", ...options, props.value])].map((option) => (
          <option key={option} value={option}>
            {option || "Choose…"}
          </option>
        ))}
      </select>
    );
  }
  return <Field label={label}>{control}</Field>;
}
