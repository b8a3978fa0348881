// Lists, and maps whose keys are the user's.

import type { JsonObject } from "@canvas-hub/client";
import { ArrowUp, Plus, X } from "lucide-react";
import { type ReactNode, useContext, useLayoutEffect, useRef } from "react";
import {
  Button,
  Draft,
  entryOf,
  freeName,
  IconButton,
  listOf,
  mapOf,
  toast,
  withEntry,
} from "../../../plugin-api/index.ts";
import type { FieldProps } from "./schema.ts";
import { blankFor, changeAt, FormContext, orDefault, partOf, resolved, shapeOf } from "./schema.ts";
import { useItemKeys } from "./useItemKeys.ts";

export function ListField({ schema, value, change, label }: FieldProps) {
  const { root, Control } = useContext(FormContext);
  const item = resolved(schema.items, root);
  const items = listOf(orDefault(value, schema));
  const edit = (update: (old: unknown[]) => unknown[]) =>
    change((old) => update(listOf(orDefault(old, schema))));
  const [keys, indexOf] = useItemKeys(items);
  const isGroup = shapeOf(item) === "group";
  const noun = nounFor(item);
  const lines = items.map((each, at) => {
    const name = `${noun ?? label} ${at + 1}`;
    const key = keys[at] as number;
    // A box commits after a pause, and by then its item may have moved or gone.
    const changeItem = partOf(change, (update) => (old) => {
      const list = listOf(orDefault(old, schema));
      const place = indexOf(key, list);
      const fresh = place < 0 ? undefined : (update(list[place]) ?? "");
      return fresh === list[place] ? old : list.with(place, fresh);
    });
    const control = <Control schema={item} value={each} change={changeItem} label={name} />;
    const raise = () =>
      edit((old) => old.toSpliced(at - 1, 2, ...old.slice(at - 1, at + 1).reverse()));
    return (
      <li key={key} className={isGroup ? "framed" : undefined} aria-label={name}>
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
  const { root, Control } = useContext(FormContext);
  const item = resolved(schema.additionalProperties, root);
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
  const entriesIn = (value: unknown) =>
    Object.entries(mapOf(value)).filter(([key]) => !except.includes(key));
  // Not by name, as a rename must not take the focus from the next field.
  const [ids, indexOf] = useItemKeys(entriesIn(value));
  const changeEntry = (id: number) =>
    partOf(change, (update) => (old) => {
      const entries = entriesIn(old);
      const [key] = entries[indexOf(id, entries)] ?? [];
      if (key === undefined) return old;
      return withEntry(mapOf(old), key, update(entryOf(mapOf(old), key)) ?? "");
    });
  const lines = entriesIn(value).map(([key, each], at) => (
    <li key={ids[at]} className="framed" aria-label={key}>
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
        change={changeEntry(ids[at] as number)}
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
