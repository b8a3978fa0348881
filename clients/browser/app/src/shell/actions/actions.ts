// Everything that has a key, a menu item or a button, once. The list of shortcuts is made from it.

import {
  BoxSelect,
  ClipboardPaste,
  Copy,
  CopyPlus,
  FileArchive,
  FileDown,
  FileUp,
  Focus,
  FoldVertical,
  Group,
  Hand,
  ImageDown,
  Keyboard,
  Link,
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
import type { Editor } from "../editor/editor.ts";
import { copyLink } from "../editor/links.ts";
import type { EditorState } from "../editor/state.ts";
import { addFiles, chooseFiles } from "../files/uploadQueue.ts";
import type { Action } from "../registry/actions.ts";
import { pluginActions } from "../registry/actions.ts";
import { creatableTypes } from "../registry/nodeTypes.ts";
import type { PanelType } from "../registry/panels.ts";
import { panelsInOrder } from "../registry/panels.ts";
import { copyText } from "../ui/copy.ts";
import { toast, toastError } from "../ui/Toasts.tsx";
import { copy, duplicate, paste } from "./clipboard.ts";
import {
  connectSelection,
  createNode,
  onlySelected,
  removeSelection,
  unwrap,
  wrapInArea,
} from "./edits.ts";
import { exportWorkspace } from "./exporting.ts";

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

async function copyOut(editor: Editor): Promise<void> {
  const text = copy(editor);
  if (text !== null) await copyText(text);
}

const isPicture = (type: string) => type.startsWith("image/");

async function pasteIn(editor: Editor): Promise<void> {
  const { focus } = editor.camera;
  const [item] = await navigator.clipboard.read();
  const type = item?.types.find((each) => each === "text/plain") ?? item?.types.find(isPicture);
  const content = type && (await item?.getType(type));
  if (!content) return;
  if (isPicture(type)) return addFiles(editor, [new File([content], "Picture", { type })], focus);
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
    toast("The browser does not let this page use the clipboard", {
      detail: "Use the keyboard shortcut instead.",
      isError: true,
    });
  return { ...edit(title, icon, [key], (editor) => work(editor).catch(refused)), isNative: true };
}

export const ACTIONS = {
  addFile: add("Add a file", FileUp, ["u"], chooseFiles),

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
      .catch(toastError("The layout was not tidied"));
  }),
  select: view("Select", MousePointer2, ["v"], (editor) => editor.set({ tool: "select" })),
  hand: view("Hand", Hand, ["h"], (editor) => editor.set({ tool: "hand" })),
  selectAll: view("Select all", BoxSelect, ["mod+a"], (editor) =>
    editor.select(editor.scene.boxes.keys()),
  ),
  fold: view("Fold or unfold", FoldVertical, ["."], ({ viewState, state }) =>
    viewState.toggle(state.selection.nodes),
  ),

  link: {
    ...view("Copy a link to it", Link, [], (editor) => {
      const [node] = editor.state.selection.nodes;
      if (node !== undefined) copyLink(editor, { node });
    }),
    isAvailable: (state: EditorState) => state.selection.nodes.size === 1,
  },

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
    import("./exportPicture.tsx")
      .then(({ savePicture }) => savePicture(editor))
      .catch(toastError("The picture was not made"));
  }),

  jsonCanvas: save("Export as JSON Canvas", FileDown, [], (editor) =>
    exportWorkspace(editor, "canvas"),
  ),
  json: save("Export as JSON", FileDown, [], (editor) => exportWorkspace(editor, "json")),
};

export function addNodeActions(): Action[] {
  return creatableTypes().map((type) => {
    const { key, inMenu } = type.create ?? {};
    const title = `Add ${type.title.toLowerCase()}`;
    return {
      ...add(title, type.icon, key ? [key] : [], (editor) => createNode(editor, type)),
      inMenu,
    };
  });
}

export function panelActions(): (Action & { panel: PanelType })[] {
  return panelsInOrder().map((panel) => ({
    panel,
    ...view(panel.title, panel.icon, panel.key ? [panel.key] : [], (editor) =>
      editor.set({ panel: editor.state.panel === panel.name ? null : panel.name }),
    ),
  }));
}

export function allActions(): Action[] {
  return [...addNodeActions(), ...Object.values(ACTIONS), ...pluginActions, ...panelActions()];
}
