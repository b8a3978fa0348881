// Which cell of its table a variable takes, and in which unit. Each change applies at once.

import type { SimulationInput } from "@canvas-hub/client";
import {
  type CanvasEdge,
  type CanvasNode,
  type JsonObject,
  newId,
  Table,
} from "@canvas-hub/client";
import {
  Button,
  CheckBadge,
  Dialog,
  Draft,
  type Editor,
  errorMessage,
  Field,
  formatQuantity,
  showDialog,
  textOf,
  useEdge,
  useEditor,
  useEditorState,
  useNode,
} from "../../../plugin-api/index.ts";
import { type InputLink, SERIES } from "../inputLinks.ts";
import { useInputs } from "../useInputs.ts";
import { columnFixes, type Fix, numberFixes, WHICH_COLUMN } from "./fixes.ts";
import { columnChoices, columnIdOf, readingOf } from "./readings.ts";

export function showFeed(editor: Editor, { model, name }: InputLink): void {
  showDialog(editor, ({ onClose }) => {
    const node = useNode(model);
    return (
      <Dialog title={`Feed of ${name.slice(0, 200)}`} onClose={onClose}>
        {node ? <Feed model={node} name={name} /> : <p className="soft">Its model is gone.</p>}
      </Dialog>
    );
  });
}

function Feed({ model, name }: { model: CanvasNode; name: string }) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const { links, checked } = useInputs(model);
  const [link, input] = [links.get(name), checked.get(name)];
  const [edge, source] = [useEdge(link?.edge ?? ""), useNode(link?.table)];
  if (!link || !edge || !source) return <p className="soft">No table feeds it any more.</p>;
  const [table, { data }, isSeries] = [Table.of(source.data), edge, link.handle === null];
  const set = (patch: JsonObject) =>
    editor.run([{ name: "update_edge", payload: { id: edge.id, data: patch } }]);
  const choices = columnChoices(table, link.handle);

  const column = (label: string, field: string, read?: string) => {
    const chosen = columnIdOf(table, data[field]);
    const found = data[field] == null && choices.find(({ id }) => id === read)?.title;
    const isMissing = data[field] != null && !choices.some(({ id }) => id === chosen);
    return (
      <Field label={label}>
        <select
          className="input"
          value={isMissing ? " " : (chosen ?? "")}
          onChange={({ target }) => set({ [field]: target.value || null })}
        >
          <option value="">{found ? `Automatic (${found})` : "Automatic"}</option>
          {isMissing && <option value=" ">A column that is empty or gone</option>}
          {choices.map(({ id, title }) => (
            <option key={id} value={id}>
              {title}
            </option>
          ))}
        </select>
      </Field>
    );
  };
  const unit = (label: string, field: string, placeholder: string) => (
    <Field label={label}>
      <Draft
        className="input"
        placeholder={placeholder}
        waitsForBlur
        value={textOf(data[field])}
        onCommit={(text) => set({ [field]: text.trim() || null })}
      />
    </Field>
  );
  const printed = (read?: string) => (read ? `${read}, as the table says` : "As the table says");
  const hasNoUnit = data.model_unit != null || (input !== undefined && !input.unit);
  const isInput = [edge.source_handle, edge.target_handle].includes(`input:${name}`);

  return (
    <fieldset className="feed stack" disabled={!mayEdit}>
      <p className="soft clipped">
        From {[source.label || "a table", input?.key].filter(Boolean).join(", row ")}
      </p>
      <div className="pair">
        {column("Column", "col", input?.col)}
        {unit("Unit", "unit", printed(data.unit == null ? input?.given_unit : undefined))}
        {isSeries && column("Time column", "time_col", input?.time?.col)}
        {isSeries &&
          unit(
            "Time unit",
            "time_unit",
            printed(data.time_unit == null ? input?.time_unit : undefined),
          )}
        {isSeries && (
          <Field label="Between two points">
            <select
              className="input"
              value={data.interpolation === "hold" ? "hold" : ""}
              onChange={({ target }) => set({ interpolation: target.value || null })}
            >
              <option value="">Change linearly</option>
              <option value="hold">Hold the value</option>
            </select>
          </Field>
        )}
        {hasNoUnit && unit("The model’s unit", "model_unit", "It declares none")}
      </div>
      {input ? (
        <Outcome input={input} columns={columnFixes(table, link, input)} onChoose={set} />
      ) : (
        <p className="soft">The value shows when the hub has read it.</p>
      )}
      {isInput && !isSeries && (
        <Button onClick={() => followOverTime(editor, edge, link, input?.col)}>
          Follow the whole column over time
        </Button>
      )}
    </fieldset>
  );
}

function Outcome({
  input,
  columns,
  onChoose,
}: {
  input: SimulationInput;
  columns: Fix[];
  onChoose(data: JsonObject): void;
}) {
  const { problem, warning, state, state_message, accepted, span } = input;
  const fixes = accepted
    ? [{ title: "Take back the acceptance", data: { accept: null } }]
    : [...columns, ...numberFixes(input)];
  return (
    <div className="outcome stack" role="status">
      {problem ? (
        <p className="problem">{errorMessage(columns.length ? WHICH_COLUMN : problem)}</p>
      ) : (
        <strong>
          {readingOf(input)}
          {span && `, from ${formatQuantity(span[0])} to ${formatQuantity(span[1], "s")}`}
        </strong>
      )}
      {warning && <p className="warning">{errorMessage(warning)}</p>}
      {state && (
        <p className="soft">
          <CheckBadge state={state} /> {state_message}
        </p>
      )}
      {fixes.length > 0 && (
        <div className="fixes row">
          {fixes.map(({ title, data }) => (
            <Button key={title} onClick={() => onChoose(data)}>
              {title}
            </Button>
          ))}
        </div>
      )}
    </div>
  );
}

/** The new edge replaces the row's. */
function followOverTime(editor: Editor, { data }: CanvasEdge, link: InputLink, col?: string) {
  const { unit, model_unit, decimal_mark } = data;
  const kept = Object.entries({ col, unit, model_unit, decimal_mark }).filter(
    ([, it]) => it != null,
  );
  const payload = {
    id: newId(),
    source: link.table,
    target: link.model,
    target_handle: `input:${link.name}`,
    edge_type: "anchored",
    data: { kind: SERIES, ...Object.fromEntries(kept) },
  } as const;
  void editor.run([{ name: "add_edge", payload }]);
}
