import { type CanvasNode, type JsonObject, type SimulationInput, Table } from "@canvas-hub/client";
import { TriangleAlert } from "lucide-react";
import {
  Anchor,
  Draft,
  entryOf,
  formatQuantity,
  mapOf,
  parseExactNumber,
  parseJson,
  sourceClickHandlers,
  sourceIn,
  textOf,
  useEdge,
  useEditor,
  useEditorState,
  useNode,
} from "../../../plugin-api/index.ts";
import type { InputLink } from "../inputLinks.ts";
import type { Variable } from "../variables.ts";
import { handleOf } from "../variables.ts";

interface Props {
  node: CanvasNode;
  variable: Variable;
  link?: InputLink;
  input?: SimulationInput;
}

const MAX_OPTIONS = 200;

export function VariableRow({ node, variable, link, input }: Props) {
  const { kind, name, about } = variable;
  const label = (
    <p className="key clipped" title={[name, textOf(about.description)].join("\n").trim()}>
      {name}
    </p>
  );
  if (kind === "output") {
    return (
      <div className="line">
        {label}
        <p className="soft clipped">{textOf(about.unit)}</p>
      </div>
    );
  }
  const trouble = input?.problem ? "problem" : input?.warning ? "warning" : "";
  return (
    <div className="line" data-anchor={handleOf(variable)} data-trouble={trouble}>
      {label}
      {trouble && <TriangleAlert className={trouble} size={13} />}
      {link ? (
        <LinkedValue link={link} input={input?.origin === "row" ? input : undefined} />
      ) : (
        <TypedValue node={node} variable={variable} input={input} />
      )}
      <Anchor handle={handleOf(variable)} />
    </div>
  );
}

/** What a row gives, and what the model takes that for. */
export function readingOf({ given, unit_cell, value, unit, problem }: SimulationInput): string {
  const [printed, taken] = [formatQuantity(given, unit_cell), formatQuantity(value, unit)];
  if (problem) return printed || "No value";
  return printed === taken ? taken : `${printed} → ${taken}`;
}

function LinkedValue({ link, input }: { link: InputLink; input?: SimulationInput }) {
  const editor = useEditor();
  // Until the hub has read it, and in the past, the row speaks for itself.
  const table = Table.of(useNode(link.table)?.data ?? {});
  const col = useEdge(link.edge)?.data.col;
  const text = input ? readingOf(input) : givenBy(table, link.handle, col);
  return (
    <p
      className={`linked clipped ${sourceIn(input?.source_ref) ? "cited" : ""}`}
      title={[input?.key, text].filter(Boolean).join(": ")}
      {...sourceClickHandlers(editor, input?.source_ref)}
    >
      {text}
    </p>
  );
}

/** `col` is a column's id, or its position. */
function givenBy(table: Table, handle: string, col: unknown): string {
  const row = table.rowAt(handle);
  if (row === undefined) return "No value";
  const chosen = table.columns.find(({ id }, index) => col === id || col === index);
  const columns = chosen
    ? [chosen]
    : col == null
      ? table.columns.filter(({ id }) => id !== "key")
      : [];
  const figures = columns
    .map(({ id }) => formatQuantity(table.cell(row, id).value))
    .filter(Boolean);
  return figures.join(" | ") || `From row ${table.indexOf(row) + 1}`;
}

function TypedValue({ node, variable: { name, about }, input }: Omit<Props, "feed">) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const given = entryOf(mapOf(node.data.values), name);
  const set = (text: string) =>
    editor.update(node.id, { data: { values: { [name]: valueFor(text, about) } } });
  const options = Object.entries(
    about.type === "boolean" ? { true: true, false: false } : mapOf(about.options),
  ).slice(0, MAX_OPTIONS);
  const usual =
    options.find(([, code]) => code === about.default)?.[0] ?? formatQuantity(about.default);
  const isRead = typeof given === "string" && input?.given === given && !input.problem;
  const isConverted = isRead && typeof input.value === "number" && !options.length;
  const hasOwnUnit = typeof given === "string" && /\p{L}/u.test(given);
  const unit = hasOwnUnit ? "" : textOf(about.unit);
  const choices = new Set([...options.map(([word]) => word), textOf(given)].filter(Boolean));
  return (
    <fieldset className="typed row" disabled={!mayEdit}>
      {options.length && !about.size ? (
        <select
          className="input nodrag nopan nokey"
          aria-label={name}
          value={textOf(given)}
          onChange={({ target }) => set(target.value)}
        >
          <option value="">{usual} (default)</option>
          {[...choices].map((word) => (
            <option key={word}>{word}</option>
          ))}
        </select>
      ) : (
        <Draft
          className="input nodrag nopan nokey"
          label={name}
          placeholder={usual}
          waitsForBlur
          value={textOf(given)}
          onCommit={set}
        />
      )}
      <span className="unit soft clipped">
        {isConverted ? `→ ${formatQuantity(input.value, input.unit)}` : unit}
      </span>
    </fieldset>
  );
}

/** Null takes the value out. As a text, the hub would find 1.125 ambiguous. */
function valueFor(typed: string, { type, size }: JsonObject): unknown {
  const text = typed.trim();
  if (!text) return null;
  if (size) return parseJson(text.startsWith("[") ? text : `[${text}]`) ?? text;
  return type === "string" ? text : (parseExactNumber(text) ?? text);
}
