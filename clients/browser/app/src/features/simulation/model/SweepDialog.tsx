import { type CanvasNode, type SweepOptions, Table } from "@canvas-hub/client";
import { useState } from "react";
import {
  Dialog,
  type Editor,
  Field,
  Form,
  parseExactNumber,
  showDialog,
  textOf,
  useEditor,
  useNode,
} from "../../../plugin-api/index.ts";
import { runnerOf } from "../runs.ts";
import { useInputs } from "../useInputs.ts";
import { groupsOf } from "../variables.ts";
import { columnChoices, isValue } from "./readings.ts";

const MAX_RUNS = 24;

export function showSweep(editor: Editor, model: string): void {
  showDialog(editor, ({ onClose }) => {
    const node = useNode(model);
    return (
      <Dialog title="Sweep" onClose={onClose}>
        {node ? (
          <Sweep model={node} onClose={onClose} />
        ) : (
          <p className="soft">Its model is gone.</p>
        )}
      </Dialog>
    );
  });
}

function Sweep({ model, onClose }: { model: CanvasNode; onClose(): void }) {
  const editor = useEditor();
  const { links } = useInputs(model);
  const rows = [...links.values()].filter(({ handle }) => handle !== null);
  const lines = groupsOf(model).flatMap(({ kind, lines }) => (kind === "output" ? [] : lines));
  const names = [...new Set([...rows, ...lines].map(({ name }) => name))];
  const [name, setName] = useState(names[0] ?? "");
  const [wantsList, setWantsList] = useState(false);
  const [list, setList] = useState("");
  const [skipped, setSkipped] = useState<string[]>([]);
  const [movesAll, setMovesAll] = useState(true);
  const [accept, setAccept] = useState(false);

  const link = rows.find((each) => each.name === name);
  const table = Table.of(useNode(link?.table)?.data ?? {});
  const columns = link ? columnChoices(table, link.handle).filter(isValue) : [];
  const isOverColumns = columns.length > 1 && !wantsList;
  const others = rows.filter((it) => it.table === link?.table && it !== link).map((it) => it.name);
  const unit = textOf(lines.find((each) => each.name === name)?.about.unit);

  async function start() {
    const values = list
      .split(/[;\n]/)
      .map((each) => each.trim())
      .filter(Boolean)
      .map((each) => parseExactNumber(each) ?? each);
    const chosen = columns.map(({ id }) => id).filter((id) => !skipped.includes(id));
    const count = isOverColumns ? chosen.length : values.length;
    if (count < 2 || count > MAX_RUNS) {
      const what = isOverColumns ? "columns" : "values, one on each line";
      throw new Error(`Give from 2 to ${MAX_RUNS} ${what}.`);
    }
    const options: SweepOptions = isOverColumns
      ? { columns: chosen, also: movesAll ? others : [], accept }
      : { values };
    // Its progress and its failure show on the model.
    void runnerOf(editor).start(model.id, options, name);
    onClose();
  }

  return (
    <Form verb="Run the sweep" onSubmit={start} onCancel={onClose}>
      <Field label="Vary">
        <select className="input" value={name} onChange={({ target }) => setName(target.value)}>
          {names.map((each) => (
            <option key={each}>{each}</option>
          ))}
        </select>
      </Field>
      {columns.length > 1 && (
        <Field label="Over">
          <select
            className="input"
            value={wantsList ? "list" : ""}
            onChange={({ target }) => setWantsList(target.value === "list")}
          >
            <option value="">The columns of its row</option>
            <option value="list">A list of values</option>
          </select>
        </Field>
      )}
      {isOverColumns ? (
        <>
          <fieldset className="sweep-columns" aria-label="Columns">
            {columns.map(({ id, title }) => (
              <Tick
                key={id}
                label={title}
                isOn={!skipped.includes(id)}
                onChange={(isOn) =>
                  setSkipped(isOn ? skipped.filter((it) => it !== id) : [...skipped, id])
                }
              />
            ))}
          </fieldset>
          {others.length > 0 && (
            <Tick
              label={`Take ${others.join(", ")} from each column too`}
              isOn={movesAll}
              onChange={setMovesAll}
            />
          )}
          <Tick
            label="Accept limits such as “Max 70°C” as values"
            isOn={accept}
            onChange={setAccept}
          />
        </>
      ) : (
        <Field label={`Values, one on each line${unit && `. A plain number is in ${unit}`}`}>
          <textarea
            className="input"
            value={list}
            onChange={({ target }) => setList(target.value)}
          />
        </Field>
      )}
    </Form>
  );
}

function Tick(props: { label: string; isOn: boolean; onChange(isOn: boolean): void }) {
  return (
    <label className="row">
      <input
        type="checkbox"
        checked={props.isOn}
        onChange={({ target }) => props.onChange(target.checked)}
      />
      <span className="grows">{props.label}</span>
    </label>
  );
}
