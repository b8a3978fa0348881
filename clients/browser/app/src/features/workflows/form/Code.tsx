// The controls of the steps that run code.

import { useCallback, useMemo, useSyncExternalStore } from "react";
import type { Editor } from "../../../plugin-api/index.ts";
import { Code, textOf, typeOf, useEditor, useEditorState } from "../../../plugin-api/index.ts";
import type { FieldProps } from "./schema.ts";
import { typingIn } from "./schema.ts";

const NOTEBOOK = "jupyter:notebook";

type Offer = { notebook: string; name: string; cells: [id: string, title: string][] };

export function PythonField({ value, change, label }: FieldProps) {
  const mayEdit = useEditorState((state) => state.mayEdit);
  const onCommit = mayEdit ? typingIn(change) : undefined;
  return (
    <Code
      className="input"
      label={label}
      value={textOf(value)}
      language="python"
      onCommit={onCommit}
    />
  );
}

function offersIn({ canvas }: Editor): Offer[] {
  const notebooks = [...canvas.nodes.values()].filter(({ node_type }) => node_type === NOTEBOOK);
  return notebooks.map(({ id, label }) => ({
    notebook: id,
    name: label || "Untitled",
    cells: (typeOf({ node_type: NOTEBOOK }).listChildren?.(canvas, id) ?? []).flatMap(
      (cell, at): Offer["cells"] => {
        const [line] = textOf(cell.data.source).trimStart().slice(0, 60).split("\n");
        return (cell.data.cell_type ?? "code") === "code"
          ? [[cell.id, `${at + 1}. ${line || "Empty"}`]]
          : [];
      },
    ),
  }));
}

export function CellChoice({ value, change, label }: FieldProps) {
  const editor = useEditor();
  const subscribe = useCallback(
    (listener: () => void) => editor.canvas.onChange(listener),
    [editor],
  );
  // As text, it is the same for as long as the offers are.
  const listed = useSyncExternalStore(subscribe, () => JSON.stringify(offersIn(editor)));
  const offers: Offer[] = useMemo(() => JSON.parse(listed), [listed]);
  const chosen = textOf(value);
  const ids = offers.flatMap(({ cells }) => cells.map(([id]) => id));
  return (
    <select
      className="input"
      aria-label={label}
      value={chosen}
      onChange={({ target: { value } }) => change(() => value)}
    >
      <option value="">{ids.length ? "Choose a cell" : "No notebook has a code cell"}</option>
      {chosen && !ids.includes(chosen) && <option value={chosen}>Not found: {chosen}</option>}
      {offers.map(({ notebook, name, cells }) => (
        <optgroup key={notebook} label={name}>
          {cells.map(([id, title]) => (
            <option key={id} value={id}>
              {title}
            </option>
          ))}
        </optgroup>
      ))}
    </select>
  );
}
