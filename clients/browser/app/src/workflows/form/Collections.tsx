// Lists, and maps whose keys are the user's.

import type { JsonObject } from "@canvas-hub/client";
import { ArrowUp, Plus, X } from "lucide-react";
import { type ReactNode, useContext, useLayoutEffect, useRef } from "react";
import { Button, IconButton } from "../../ui/Button.tsx";
import { Draft } from "../../ui/Draft.tsx";
import { toast } from "../../ui/Toasts.tsx";
import { freeName, listOf, mapOf } from "../values.ts";
import { Control, changeAt } from "./SchemaForm.tsx";
import {
  blankFor,
  type Change,
  type FieldProps,
  FormContext,
  orDefault,
  resolved,
  shapeOf,
} from "./schema.ts";

export function ListField({ schema, value, change, label }: FieldProps) {
  const item = resolved(schema.items, useContext(FormContext).root);
  const items = listOf(orDefault(value, schema));
  const edit = (update: (old: unknown[]) => unknown[]) =>
    change((old) => update(listOf(orDefault(old, schema))));
  const isGroup = shapeOf(item) === "group";
  const noun = nounFor(item);
  const lines = items.map((each, at) => {
    const name = `${noun ?? label} ${at + 1}`;
    const changeItem: Change = (update) =>
      edit((old) => old.map((other, place) => (place === at ? (update(other) ?? "") : other)));
    const control = <Control schema={item} value={each} change={changeItem} label={name} />;
    const raise = () =>
      edit((old) => old.toSpliced(at - 1, 2, ...old.slice(at - 1, at + 1).reverse()));
    return (
      <li key={name} className={isGroup ? "framed" : undefined} aria-label={name}>
        <div className="row">
          <div className="grows">{isGroup ? <h4>{name}</h4> : control}</div>
          {isGroup && at > 0 && (
            <IconButton label={`Move ${name} up`} icon={ArrowUp} onClick={raise} />
          )}
          <IconButton
            label={`Remove ${name}`}
            icon={X}
            onClick={() => edit((old) => old.toSpliced(at, 1))}
          />
        </div>
        {isGroup && control}
      </li>
    );
  });
  return (
    <Items
      label={label}
      isFull={items.length >= Number(schema.maxItems ?? Infinity)}
      onAdd={() => edit((old) => [...old, blankFor(item)])}
    >
      {lines}
    </Items>
  );
}

/** `except` are keys that have fields of their own. */
export function MapField({ except = [], ...props }: FieldProps & { except?: string[] }) {
  const { schema, value, change, label } = props;
  const item = resolved(schema.additionalProperties, useContext(FormContext).root);
  const map = mapOf(value);
  const taken = new Set([...except, ...Object.keys(map)]);
  function rename(from: string, to: string) {
    if (to === from) return;
    if (!to || taken.has(to)) {
      const detail = to ? `There is a “${to}” already.` : "A name cannot be blank.";
      toast(`“${from}” was not renamed`, { detail, isError: true });
      return;
    }
    change((old) =>
      Object.fromEntries(
        Object.entries(mapOf(old)).map(([key, each]) => [key === from ? to : key, each]),
      ),
    );
  }
  const lines = Object.entries(map)
    .filter(([key]) => !except.includes(key))
    .map(([key, each], at) => (
      // Keyed by its place, as a rename must not take the focus from the next field.
      <li key={at} className="framed" aria-label={key}>
        <div className="row">
          <Draft
            className="input key"
            label={`Key of ${key}`}
            value={key}
            waitsForBlur
            onCommit={(typed) => rename(key, typed.trim())}
          />
          <IconButton
            label={`Remove ${key}`}
            icon={X}
            onClick={() => changeAt(change, key)(() => undefined)}
          />
        </div>
        <Control
          schema={item}
          value={each}
          label={`Value of ${key}`}
          change={(update) => changeAt(change, key)((old) => update(old) ?? "")}
        />
      </li>
    ));
  const fresh = freeName(nounFor(item)?.toLowerCase() ?? "key", taken);
  return (
    <Items label={label} onAdd={() => changeAt(change, fresh)((old) => old ?? blankFor(item))}>
      {lines}
    </Items>
  );
}

/** The last word of a model's name, as "Field" of FormField. */
function nounFor({ title }: JsonObject): string | undefined {
  return typeof title === "string" ? /[A-Z][a-z]+$/.exec(title)?.[0] : undefined;
}

interface ItemsProps {
  label: string;
  isFull?: boolean;
  onAdd(): void;
  children: ReactNode[];
}

/** One that is added gets the focus. */
function Items({ label, isFull, onAdd, children }: ItemsProps) {
  const list = useRef<HTMLUListElement>(null);
  const isAdding = useRef(false);
  useLayoutEffect(() => {
    if (!isAdding.current) return;
    isAdding.current = false;
    const first = list.current?.lastElementChild?.querySelector("input, textarea, select");
    if (first instanceof HTMLElement) first.focus();
    if (first instanceof HTMLInputElement) first.select();
  });
  return (
    <div className="items">
      {children.length > 0 && (
        <ul ref={list} className="plain">
          {children}
        </ul>
      )}
      <Button
        look="quiet"
        icon={Plus}
        aria-label={`Add to ${label}`}
        disabled={isFull}
        onClick={() => {
          isAdding.current = true;
          onAdd();
        }}
      >
        Add
      </Button>
    </div>
  );
}
