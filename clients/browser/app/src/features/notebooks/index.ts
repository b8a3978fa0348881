import { FolderOpen, NotebookText, SquareCode } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import { isEnabled, loadable, showDialog } from "../../plugin-api/index.ts";
import { CELL_ACTIONS } from "./actions.ts";
import { CELL, cellsOf, hashesIn, NOTEBOOK, NOTEBOOK_SIZE } from "./cells.ts";
import { addNotebook } from "./edits.ts";
import { FolderDialog } from "./FolderDialog.tsx";
import { notebookDrop } from "./fileDrop.ts";
import { focusOf } from "./focus.ts";

export default function notebooks(api: PluginApi): void {
  const isOn = isEnabled("notebooks");
  api.addNodeType({
    name: NOTEBOOK,
    title: "Notebook",
    icon: NotebookText,
    View: loadable(() => import("./NotebookNode.tsx")),
    create: isOn
      ? { order: 6, key: "j", ...NOTEBOOK_SIZE, inMenu: true, add: addNotebook }
      : undefined,
    width: NOTEBOOK_SIZE.width,
    height: () => NOTEBOOK_SIZE.height,
    draws: CELL,
    reveal: (editor, cell) => focusOf(editor).choose(cell),
    blobsOf: ({ data }) => hashesIn(data),
    listChildren: cellsOf,
    untypedFields: ["format", "metadata", "nbformat_minor"],
  });
  api.addNodeType({
    name: CELL,
    title: "Cell",
    icon: SquareCode,
    View: loadable(() => import("./DetachedCell.tsx")),
    textField: "source",
    width: 420,
    blobsOf: ({ data }) => hashesIn(data),
    untypedFields: ["cell_type", "execution", "execution_count", "metadata", "outputs", "position"],
  });
  if (!isOn) return;
  api.addFileDrop(notebookDrop);
  api.addAction({
    title: "Open a notebook…",
    icon: FolderOpen,
    group: "Add",
    inMenu: true,
    run: (editor) => showDialog(editor, FolderDialog),
  });
  const shortcuts = [
    ...Object.values(CELL_ACTIONS),
    { title: "Complete", keys: ["tab"] },
    { title: "Stop typing", keys: ["esc"] },
  ];
  for (const {
    title,
    keys: [first = ""],
  } of shortcuts)
    api.addShortcut({ section: "In a notebook", title, keys: first });
}
