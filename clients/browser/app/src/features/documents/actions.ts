import type { CanvasNode } from "@canvas-hub/client";
import { BookOpen, FileDown } from "lucide-react";
import type { ActionOptions, Editor } from "../../plugin-api/index.ts";
import {
  canExport,
  isSlug,
  onlySelected,
  showSource,
  sourceIn,
  toast,
  typeOf,
} from "../../plugin-api/index.ts";
import { saveCsv } from "./csv.ts";
import { DOCUMENT, read } from "./reader.ts";
import { showTrace } from "./trace.ts";

export function openDocument(editor: Editor, { data: { slug } }: CanvasNode): void {
  if (isSlug(slug)) read(editor, { slug });
}

function selectedNode(editor: Editor): CanvasNode | undefined {
  const item = onlySelected(editor);
  return item && "node_type" in item ? item : undefined;
}

/** What shows the selection in its document, if it has one. */
function sourceOpener(editor: Editor): (() => void) | undefined {
  const [source, node] = [sourceIn(onlySelected(editor)?.data.source_ref), selectedNode(editor)];
  const id = onlySelected(editor)?.id ?? "";
  if (source) return () => showSource(editor, source, node ? { node: id } : { edge: id });
  if (node?.node_type === DOCUMENT) return () => openDocument(editor, node);
  if (node && typeOf(node).isTraceable) return () => showTrace(editor, node.id);
}

export const showSourceAction: ActionOptions = {
  title: "Show in its document",
  icon: BookOpen,
  group: "View",
  keys: ["o"],
  inContextMenu: (editor) => sourceOpener(editor) !== undefined,
  run: (editor) => sourceOpener(editor)?.(),
};

export const exportCsvAction: ActionOptions = {
  title: "Export a table as CSV",
  icon: FileDown,
  group: "Export",
  inContextMenu: (editor) => selectedNode(editor)?.node_type === "table",
  run(editor) {
    if (!canExport(editor)) return;
    const node = selectedNode(editor);
    if (node?.node_type === "table") saveCsv(editor, { node: node.id });
    else toast("Select a table first", { isError: true });
  },
};
