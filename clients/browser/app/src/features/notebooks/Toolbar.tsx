import type { CanvasNode, CellType } from "@canvas-hub/client";
import {
  ArrowDown,
  ArrowUp,
  Cpu,
  Download,
  Ellipsis,
  Eraser,
  FastForward,
  FilePen,
  type LucideIcon,
  Play,
  Plus,
  Power,
  RotateCw,
  Save,
  Square,
  StepForward,
  Trash2,
} from "lucide-react";
import { useCallback } from "react";
import { useStore } from "zustand";
import {
  formatKeys,
  IconButton,
  Menu,
  MenuItem,
  mapOf,
  useEditor,
  useEditorState,
  useNode,
  useRequest,
} from "../../plugin-api/index.ts";
import type { CellAction } from "./actions.ts";
import { CELL_ACTIONS, cellContextOf, perform } from "./actions.ts";
import { cellsOf, cellTypeOf, kernelOf } from "./cells.ts";
import { clearOutputs } from "./edits.ts";
import { focusOf } from "./focus.ts";
import { downloadNotebook, restart, runAll, shutDown, whyUnavailable } from "./running.ts";
import { askForPath } from "./SaveDialog.tsx";
import { useCells } from "./useCells.ts";

interface Kernelspec {
  name: string;
  display_name: string;
  language: string;
}

const TYPES = { code: "Code", markdown: "Markdown", raw: "Raw" };

function useRights() {
  const editor = useEditor();
  return {
    mayEdit: useEditorState((state) => state.mayEdit),
    maySave: useEditorState(() => whyUnavailable(editor, "write") === null),
    mayRun: useEditorState(() => whyUnavailable(editor, "execute") === null),
  };
}

/** After a click the keys go back to the cell, as on the canvas they act on the whole notebook. */
function useAtCell(notebook: string): (work: () => void) => () => void {
  const editor = useEditor();
  return (work) => () => {
    const context = cellContextOf(editor, notebook);
    if (context?.cell) context.focus.choose(context.cell.id);
    work();
  };
}

export function Toolbar({ node }: { node: CanvasNode }) {
  const editor = useEditor();
  const { mayEdit, maySave, mayRun } = useRights();
  const { id } = node;
  const queued = Object.keys(mapOf(node.data.queue)).length;

  const atCell = useAtCell(id);
  const button = (command: CellAction, icon: LucideIcon, isOn: boolean, label = command.title) => (
    <IconButton
      label={label}
      hint={formatKeys(command.keys[0] ?? "")}
      icon={icon}
      disabled={!isOn}
      onClick={atCell(() => perform(editor, id, command))}
    />
  );
  return (
    <div className="notebook-tools row nodrag nopan" role="toolbar" aria-label="Notebook">
      {button(CELL_ACTIONS.runAndAdvance, Play, mayRun, "Run")}
      <IconButton
        label="Run all"
        icon={FastForward}
        disabled={!mayRun}
        onClick={atCell(() => runAll(editor, id))}
      />
      {button(CELL_ACTIONS.interrupt, Square, mayRun && queued > 0)}
      <hr />
      {button(CELL_ACTIONS.addBelow, Plus, mayEdit)}
      {button(CELL_ACTIONS.moveUp, ArrowUp, mayEdit)}
      {button(CELL_ACTIONS.moveDown, ArrowDown, mayEdit)}
      {button(CELL_ACTIONS.remove, Trash2, mayEdit)}
      <TypeChoice notebook={id} />
      <span className="grows" />
      {button(CELL_ACTIONS.save, Save, maySave)}
      <Menu label="More for the notebook" icon={Ellipsis}>
        <More node={node} />
      </Menu>
    </div>
  );
}

function TypeChoice({ notebook }: { notebook: string }) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const chosen = useNode(useStore(focusOf(editor).store, ({ cell }) => cell ?? undefined));
  const atCell = useAtCell(notebook);
  const first = useNode(useCells(notebook)[0]);
  const cell = chosen?.parent === notebook ? chosen : first;
  const type = cell ? cellTypeOf(cell) : "";
  return (
    <select
      aria-label="Cell type"
      value={type}
      disabled={!mayEdit || !type}
      onChange={({ target: { value } }) =>
        atCell(() => perform(editor, notebook, CELL_ACTIONS[value as CellType]))()
      }
    >
      {!Object.hasOwn(TYPES, type) && <option value={type}>{type.slice(0, 20)}</option>}
      {Object.entries(TYPES).map(([value, title]) => (
        <option key={value} value={value}>
          {title}
        </option>
      ))}
    </select>
  );
}

function More({ node }: { node: CanvasNode }) {
  const editor = useEditor();
  const { mayEdit, maySave, mayRun } = useRights();
  const { id } = node;
  const atCell = useAtCell(id);
  const { isLive, wanted } = kernelOf(node);
  const ask = useCallback(
    (signal: AbortSignal) =>
      editor.client.call<{ kernelspecs: Kernelspec[] }>("notebooks.kernelspecs", {}, { signal }),
    [editor],
  );
  const specs = useRequest(maySave ? ask : null).value?.kernelspecs ?? [];
  const choose = (kernelspec: Kernelspec) => {
    if (kernelspec.name === wanted) return;
    editor.update(id, {
      data: { metadata: { kernelspec: { ...kernelspec }, language_info: null } },
    });
    if (isLive) restart(editor, id);
  };
  const restartAndRun = () => {
    restart(editor, id);
    runAll(editor, id);
  };
  return (
    <>
      <MenuItem icon={RotateCw} disabled={!mayRun} onClick={atCell(() => restart(editor, id))}>
        {isLive ? "Restart the kernel" : "Start the kernel"}
      </MenuItem>
      <MenuItem icon={StepForward} disabled={!mayRun} onClick={atCell(restartAndRun)}>
        Restart and run all
      </MenuItem>
      <MenuItem
        icon={Power}
        disabled={!mayRun || !isLive}
        onClick={atCell(() => shutDown(editor, id))}
      >
        Shut down the kernel
      </MenuItem>
      <MenuItem
        icon={Eraser}
        disabled={!mayEdit}
        onClick={atCell(() => clearOutputs(editor, cellsOf(editor.canvas, id)))}
      >
        Clear all outputs
      </MenuItem>
      <hr />
      <MenuItem icon={FilePen} disabled={!maySave} onClick={atCell(() => askForPath(editor, id))}>
        Save as…
      </MenuItem>
      <MenuItem icon={Download} onClick={atCell(() => downloadNotebook(editor, id))}>
        Download
      </MenuItem>
      {specs.length > 0 && <hr />}
      {specs.map((spec) => (
        <MenuItem
          key={spec.name}
          icon={Cpu}
          isChecked={spec.name === wanted}
          onClick={atCell(() => choose(spec))}
        >
          {spec.display_name}
        </MenuItem>
      ))}
    </>
  );
}
