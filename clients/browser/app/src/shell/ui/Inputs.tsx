// Controls with their labels.

import type { ComponentProps, ReactNode } from "react";
import { Field } from "./Form.tsx";

interface TextProps extends Omit<ComponentProps<"input">, "onChange"> {
  label: string;
  onChange(value: string): void;
}

export function TextField({ label, onChange, ...rest }: TextProps) {
  return (
    <Field label={label}>
      <input className="input" onChange={({ target }) => onChange(target.value)} {...rest} />
    </Field>
  );
}

interface SelectProps<Value extends string> {
  value: Value;
  /** The title of each value. */
  options: Partial<Record<NoInfer<Value>, string>>;
  "aria-label"?: string;
  onChange(value: NoInfer<Value>): void;
}

export function Select<Value extends string>({ options, onChange, ...rest }: SelectProps<Value>) {
  return (
    <select className="input" onChange={({ target }) => onChange(target.value as Value)} {...rest}>
      {Object.entries(options).map(([value, title]) => (
        <option key={value} value={value}>
          {title as string}
        </option>
      ))}
    </select>
  );
}

interface CheckboxProps extends Omit<ComponentProps<"input">, "onChange"> {
  onChange(isChecked: boolean): void;
  children: ReactNode;
}

export function Checkbox({ onChange, children, ...rest }: CheckboxProps) {
  return (
    <label className="row checkbox">
      <input type="checkbox" onChange={({ target }) => onChange(target.checked)} {...rest} />
      {children}
    </label>
  );
}

interface TabsProps<Name extends string> {
  label: string;
  value: Name;
  options: Partial<Record<NoInfer<Name>, string>>;
  onChange(name: NoInfer<Name>): void;
}

export function Tabs<Name extends string>({ label, value, options, onChange }: TabsProps<Name>) {
  return (
    <nav className="page-tabs row" aria-label={label}>
      {Object.entries(options).map(([name, title]) => (
        <button
          key={name}
          type="button"
          className="button quiet"
          aria-pressed={name === value}
          onClick={() => onChange(name as Name)}
        >
          {title as string}
        </button>
      ))}
    </nav>
  );
}
