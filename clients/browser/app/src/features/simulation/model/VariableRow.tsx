import { type CanvasNode, type JsonObject, type SimulationInput, Table } from "@canvas-hub/client";
import { SlidersHorizontal, TriangleAlert } from "lucide-react";
import {
  Anchor,
  CheckBadge,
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
import { showFeed } from "./FeedDialog.tsx";
import { columnIdOf, readingOf } from "./readings.ts";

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
        <LinkedValue link={link} input={input?.origin !== "node" ? input : undefined} />
      ) : (
        <TypedValue node={node} variable={variable} input={input} />
      )}
      <Anchor handle={handleOf(variable)} />
    </div>
  );
}

function LinkedValue({ link, input }: { link: InputLink; input?: SimulationInput }) {
  const editor = useEditor();
  // Until the hub has read it, and in the past, the row speaks for itself.
  const table = Table.of(useNode(link.table)?.data ?? {});
  const col = useEdge(link.edge)?.data.col;
  const text = input ? readingOf(input) : givenBy(table, link.handle, col);
  const column = input?.col ?? columnIdOf(table, col);
  const heading = table.columns.find(({ id }) => id === column)?.heading;
  return (
    <>
      <p
        className={`linked clipped ${sourceIn(input?.source_ref) ? "cited" : ""}`}
        title={[input?.key, text].filter(Boolean).join(": ")}
        {...sourceClickHandlers(editor, input?.source_ref)}
      >
        {text}
      </p>
      {input?.state && <CheckBadge isBrief state={input.state} message={input.state_message} />}
      <button
        type="button"
        className="column row nodrag"
        aria-label={`Column and unit of ${link.name}`}
        title={heading ? `Column: ${heading.slice(0, 200)}` : "Column and unit"}
        onClick={() => showFeed(editor, link)}
      >
        {heading && <span className="clipped">{heading.slice(0, 80)}</span>}
        <SlidersHorizontal size={12} />
      </button>
    </>
  );
}

function givenBy(table: Table, handle: string | null, col: unknown): string {
  if (handle === null) return "A time series";
  const row = table.rowAt(handle);
  if (row === undefined) return "No value";
  const chosen = table.columns.find(({ id }) => id === columnIdOf(table, col));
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
  if (size)
    return parseJson(text.startsWith("[") ? text : `[${text}]`) ?? parseJson(`[${text}]`) ?? text;
  return type === "string" ? text : (parseExactNumber(text) ?? text);
}
