import { Files, FileText } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import { isEnabled, loadable } from "../../plugin-api/index.ts";
import { exportCsvAction, openDocument, showSourceAction } from "./actions.ts";
import { checksOf } from "./checks.ts";
import { DOCUMENT_SIZE, pdfDrop } from "./fileDrop.tsx";
import { DOCUMENT, READER, read } from "./reader.ts";
import { markAsRevisionAction } from "./revisions/action.tsx";
import { RevisedChip } from "./revisions/RevisedChip.tsx";
import { showTrace } from "./trace.ts";
import "./edges.css";

const EVIDENCE = { className: "evidence", dashes: "5 4" };

export default function documents(api: PluginApi): void {
  const isOn = isEnabled("documents");
  api.addNodeType({
    name: DOCUMENT,
    title: "Document",
    icon: FileText,
    View: loadable(() => import("./DocumentNode.tsx")),
    width: DOCUMENT_SIZE.width,
    height: () => DOCUMENT_SIZE.height,
    open: isOn ? openDocument : undefined,
  });
  api.addEdgeStyle(({ data }) => (data.kind === "evidence" ? EVIDENCE : undefined));
  if (!isOn) return;
  api.addPanel({
    name: READER,
    title: "Documents",
    icon: Files,
    order: 2.5,
    key: "d",
    isWide: true,
    View: loadable(() => import("./panel/Documents.tsx")),
  });
  api.addFileDrop(pdfDrop);
  api.addAction(showSourceAction);
  api.addAction(exportCsvAction);
  api.addAction(markAsRevisionAction);
  api.setSourceViewer({
    panel: READER,
    show: (editor, source, subject) => read(editor, { slug: source.slug, source, subject }),
    trace: showTrace,
    Remark: RevisedChip,
    checkOf: (editor, subject) => checksOf(editor).checkOf(subject),
    watch: (editor, subject, listener) => checksOf(editor).watch(subject, listener),
  });
}
