// Everything that has a key, a menu item or a button, once. The list of shortcuts is made from it.

import type { CanvasEdge, CanvasNode } from "@canvas-hub/client";
import {
  BookOpen,
  BoxSelect,
  ClipboardPaste,
  Copy,
  CopyPlus,
  FileArchive,
  FileDown,
  FileUp,
  Focus,
  FolderOpen,
  FoldVertical,
  Group,
  Hand,
  ImageDown,
  Keyboard,
  type LucideIcon,
  Maximize,
  MousePointer2,
  Pencil,
  Redo2,
  Scan,
  Scissors,
  Search,
  Spline,
  Trash2,
  Undo2,
  Ungroup,
  Workflow,
  ZoomIn,
  ZoomOut,
} from "lucide-react";
import { saveCsv } from "../documents/csv.ts";
import { showSource, sourceIn } from "../documents/sources.ts";
import { CREATABLE, typeOf } from "../nodes/registry.ts";
import { PANELS } from "../panels/registry.ts";
import { failure, toast } from "../ui/Toasts.tsx";
import { copy, duplicate, paste } from "./clipboard.ts";
import type { Editor, EditorState } from "./editor.ts";
import { connectSelection, createNode, removeSelection, unwrap, wrapInArea } from "./edits.ts";
import { canExport, exportWorkspace } from "./exporting.ts";

export interface Action {
  title: string;
  icon: LucideIcon;
  group: "Add" | "Edit" | "View" | "Export";
  /** As "mod+shift+z", where mod is ⌘ or Ctrl. The first is the one that is shown. */
  keys: string[];
  /** The browser turns its keys into an event of their own. */
  isNative?: boolean;
  /** Its buttons are off while this is false. */
  isAvailable?(state: EditorState): boolean;
  run(editor: Editor): void;
}

const ZOOM_STEP = 1.4;

function group(name: Action["group"]) {
  return (title: string, icon: LucideIcon, keys: string[], run: Action["run"]): Action => ({
    title,
    icon,
    keys,
    run,
    group: name,
  });
}
const [add, edit, view, save] = [group("Add"), group("Edit"), group("View"), group("Export")];

function editSelection(editor: Editor): void {
  const item = onlySelected(editor);
  if (item) editor.edit(item.id, "", !("node_type" in item));
}

/** The one selected node or edge. */
export function onlySelected({ state, canvas }: Editor): CanvasNode | CanvasEdge | undefined {
  const { nodes, edges } = state.selection;
  const [id = ""] = [...nodes, ...edges];
  if (nodes.size + edges.size === 1) return canvas[nodes.size ? "nodes" : "edges"].get(id);
}

function showSelectedSource(editor: Editor): void {
  const item = onlySelected(editor);
  const source = sourceIn(item?.data.source_ref);
  if (source) showSource(editor, source);
  else if (item && "node_type" in item) typeOf(item).open?.(editor, item);
}

function exportSelectedTable(editor: Editor): void {
  if (!canExport(editor)) return;
  const item = onlySelected(editor);
  if (item && "node_type" in item && item.node_type === "table") saveCsv(editor, { node: item.id });
  else toast("Select a table first", { isError: true });
}

async function copyOut(editor: Editor): Promise<void> {
  const text = copy(editor);
  if (text !== null) await navigator.clipboard.writeText(text);
}

const isPicture = (type: string) => type.startsWith("image/");

async function pasteIn(editor: Editor): Promise<void> {
  const { focus } = editor.camera;
  const [item] = await navigator.clipboard.read();
  const type = item?.types.find((each) => each === "text/plain") ?? item?.types.find(isPicture);
  const content = type && (await item?.getType(type));
  if (!content) return;
  if (isPicture(type)) return editor.intake.add([new File([content], "Picture", { type })], focus);
  const html = item?.types.includes("text/html") ? await item.getType("text/html") : undefined;
  paste(editor, await content.text(), focus, (await html?.text()) ?? "");
}

function withClipboard(
  title: string,
  icon: LucideIcon,
  key: string,
  work: (editor: Editor) => Promise<void>,
): Action {
  const refused = () =>
    toast("The browser keeps its clipboard from this page", {
      detail: "The keys still work.",
      isError: true,
    });
  return { ...edit(title, icon, [key], (editor) => work(editor).catch(refused)), isNative: true };
}

export const ACTIONS = {
  addFile: add("Add a file", FileUp, ["u"], ({ intake }) => intake.choose()),
  openNotebook: add("Open a notebook…", FolderOpen, [], (editor) =>
    editor.set({ dialog: "openNotebook" }),
  ),
  copy: withClipboard("Copy", Copy, "mod+c", copyOut),
  cut: withClipboard("Cut", Scissors, "mod+x", (editor) =>
    copyOut(editor).then(() => removeSelection(editor)),
  ),
  paste: withClipboard("Paste", ClipboardPaste, "mod+v", pasteIn),
  edit: edit("Edit text", Pencil, ["enter"], editSelection),
  undo: {
    ...edit("Undo", Undo2, ["mod+z"], (editor) => editor.undo()),
    isAvailable: (state: EditorState) => state.canUndo,
  },
  redo: {
    ...edit("Redo", Redo2, ["mod+shift+z", "mod+y"], (editor) => editor.redo()),
    isAvailable: (state: EditorState) => state.canRedo,
  },
  duplicate: edit("Duplicate", CopyPlus, ["mod+d"], duplicate),
  remove: edit("Delete", Trash2, ["delete", "backspace"], removeSelection),
  connect: edit("Connect to…", Spline, ["e"], connectSelection),
  wrap: edit("Wrap in an area", Group, ["mod+g"], wrapInArea),
  unwrap: edit("Unwrap an area", Ungroup, ["mod+shift+g"], unwrap),
  tidy: edit("Tidy the layout", Workflow, ["shift+t"], (editor) => {
    import("./tidy.ts")
      .then(({ tidy }) => tidy(editor))
      .catch(failure("The layout was not tidied"));
  }),
  select: view("Select", MousePointer2, ["v"], (editor) => editor.set({ tool: "select" })),
  hand: view("Hand", Hand, ["h"], (editor) => editor.set({ tool: "hand" })),
  selectAll: view("Select all", BoxSelect, ["mod+a"], (editor) =>
    editor.select(editor.scene.boxes.keys()),
  ),
  fold: view("Fold or unfold", FoldVertical, ["."], ({ outlook, state }) =>
    outlook.toggle(state.selection.nodes),
  ),
  source: view("Show in its document", BookOpen, ["o"], showSelectedSource),
  search: view("Search", Search, ["mod+k", "mod+f", "/"], (editor) =>
    editor.set({ dialog: "search" }),
  ),
  fit: view("Zoom to fit", Maximize, ["shift+1", "f"], ({ camera }) => camera.fit()),
  fitSelection: view("Zoom to selection", Focus, ["shift+2"], ({ camera, state }) =>
    camera.fit(state.selection.nodes.size ? state.selection.nodes : undefined),
  ),
  actualSize: view("Zoom to 100%", Scan, ["shift+0", "mod+0"], ({ camera }) => camera.zoomTo(1)),
  zoomIn: view("Zoom in", ZoomIn, ["+", "=", "mod+=", "mod++"], ({ camera }) =>
    camera.zoomTo(camera.viewport.zoom * ZOOM_STEP),
  ),
  zoomOut: view("Zoom out", ZoomOut, ["-", "mod+-"], ({ camera }) =>
    camera.zoomTo(camera.viewport.zoom / ZOOM_STEP),
  ),
  shortcuts: view("Keyboard shortcuts", Keyboard, ["?"], (editor) =>
    editor.set({ dialog: "shortcuts" }),
  ),
  zip: save("Export the workspace", FileArchive, [], (editor) => exportWorkspace(editor, "zip")),
  picture: save("Export a picture", ImageDown, ["mod+shift+e"], (editor) => {
    import("./picture.tsx")
      .then(({ savePicture }) => savePicture(editor))
      .catch(failure("The picture was not made"));
  }),
  csv: save("Export a table as CSV", FileDown, [], exportSelectedTable),
  jsonCanvas: save("Export as JSON Canvas", FileDown, [], (editor) =>
    exportWorkspace(editor, "canvas"),
  ),
  json: save("Export as JSON", FileDown, [], (editor) => exportWorkspace(editor, "json")),
};

export const ADDITIONS = CREATABLE.map((type) => ({
  name: type.name,
  ...add(`Add ${type.title.toLowerCase()}`, type.icon, [type.create.key], (editor) =>
    createNode(editor, type),
  ),
}));

export const PANEL_TOGGLES = PANELS.map(({ name, title, icon, key }) => ({
  name,
  ...view(title, icon, key ? [key] : [], (editor) =>
    editor.set({ panel: editor.state.panel === name ? null : name }),
  ),
}));

export const EVERY_ACTION: Action[] = [...ADDITIONS, ...Object.values(ACTIONS), ...PANEL_TOGGLES];

export function isAllowed(action: Action, mayEdit: boolean): boolean {
  return mayEdit || (action.group !== "Add" && action.group !== "Edit");
}
