// The controls for one value.

import { useContext, useState } from "react";
import { Draft, isBlank, listOf, parseJson, textOf } from "../../../plugin-api/index.ts";
import { Autocomplete } from "./Autocomplete.tsx";
import { JsonField } from "./JsonField.tsx";
import type { FieldProps } from "./schema.ts";
import { FormContext, isAlike, orDefault, typingIn } from "./schema.ts";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

export function TextField({ schema, value, change, label }: FieldProps) {
  const { variables } = useContext(FormContext);
  const offers = schema.format === "template" ? "parts" : schema.format === "selector" && "wholes";
  return (
    <Autocomplete
      label={label}
      value={textOf(value)}
      placeholder={textOf(schema.default) || (offers === "wholes" ? "Choose a variable" : "")}
      offers={offers || undefined}
      suggestions={variables}
      merges={offers !== "wholes"}
      onCommit={offers === "wholes" ? (text) => change(() => text) : typingIn(change)}
    />
  );
}

/** What is no number is kept as it was typed, and the hub names it as a problem. */
export function NumberField({ schema, value, change, label }: FieldProps) {
  const numberOr = (text: string) =>
    NUMBER.test(text) && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER ? Number(text) : text;
  return (
    <Draft
      className="input"
      label={label}
      value={textOf(value)}
      placeholder={textOf(schema.default)}
      waitsForBlur
      onCommit={(text) => change(() => (text.trim() ? numberOr(text.trim()) : undefined))}
    />
  );
}

export function Choice({ schema, value, change, label }: FieldProps) {
  const choices = listOf(schema.enum);
  const given = orDefault(value, schema);
  const chosen = isBlank(given) ? "" : textOf(choices.find((it) => isAlike(it, given)) ?? given);
  const mayBeBlank = isBlank(schema.default);
  const names = new Set([...(mayBeBlank ? [""] : []), ...choices.map(textOf), chosen]);
  return (
    <select
      className="input"
      aria-label={label}
      value={chosen}
      onChange={({ target: { value } }) => change(() => choices.find((it) => textOf(it) === value))}
    >
      {[...names].map((name) => (
        <option key={name} value={name}>
          {name || "—"}
        </option>
      ))}
    </select>
  );
}

/** Text, or with its switch any JSON. */
export function AnyField(props: FieldProps) {
  const { value, change, label } = props;
  const [wantsJson, setWantsJson] = useState(false);
  const isText = isBlank(value) || typeof value === "string";
  const isJson = wantsJson || !isText;
  function toggle() {
    setWantsJson(!isJson);
    if (isJson && !isText) change(textOf);
    else if (!isJson) change((old) => (typeof old === "string" ? (parseJson(old) ?? old) : old));
  }
  return (
    <div className="untyped">
      {isJson ? <JsonField {...props} /> : <TextField {...props} />}
      <button
        type="button"
        className="button quiet"
        aria-label={`${label} as JSON`}
        aria-pressed={isJson}
        title="A number, true, false, a list or a map"
        onClick={toggle}
      >
        JSON
      </button>
    </div>
  );
}
