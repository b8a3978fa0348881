import type { CanvasNode } from "@canvas-hub/client";
import { Info, NotebookText, TriangleAlert } from "lucide-react";
import { useContext, useEffect } from "react";
import type { NodeViewProps } from "../../plugin-api/index.ts";
import {
  errorMessage,
  FoldButton,
  InlineLabel,
  mapOf,
  StaticRenderContext,
  textOf,
  useEditor,
  useEditorState,
} from "../../plugin-api/index.ts";
import { cellContextOf } from "./actions.ts";
import { CellList } from "./CellList.tsx";
import { kernelOf, languageOf } from "./cells.ts";
import { whyUnavailable } from "./running.ts";
import { Toolbar } from "./Toolbar.tsx";
import "./cells.css";
import "./notebook.css";

export default function NotebookNode({ node, editing }: NodeViewProps) {
  const editor = useEditor();
  const { id, label, data } = node;
  const isStatic = useContext(StaticRenderContext);
  const isFolded = useEditorState(({ folded }) => folded.has(id));
  useEffect(() => {
    // Enter on the notebook leads to its cells.
    if (editing !== "") return;
    editor.set({ editing: null });
    const context = cellContextOf(editor, id);
    if (!context?.cell) return;
    editor.viewState.unfoldTo(context.cell.id);
    context.focus.choose(context.cell.id);
  }, [editor, id, editing]);
  return (
    <div className="notebook">
      <header className="row" data-field="label">
        <NotebookText size={18} />
        {editing === "label" ? (
          <InlineLabel node={node} className="name" />
        ) : (
          <p className="name clipped">{label || "Notebook"}</p>
        )}
        <small className="soft clipped grows">{textOf(data.path) || "No file yet"}</small>
        <KernelMark node={node} />
        <FoldButton id={id} />
      </header>
      {!isFolded && (
        <>
          {!isStatic && <Toolbar node={node} />}
          {!isStatic && <Notices node={node} />}
          <CellList notebook={id} language={languageOf(node)} />
        </>
      )}
    </div>
  );
}

function KernelMark({ node }: { node: CanvasNode }) {
  const { status, title, message } = kernelOf(node);
  const entries = Object.values(mapOf(node.data.queue));
  const waiting = entries.filter((each) => !mapOf(each).running).length;
  return (
    <small
      className="kernel row"
      role="status"
      aria-label="Kernel"
      data-kernel={status}
      title={message ? errorMessage(message) : undefined}
    >
      <span className="clipped">{title}</span>· {status}
      {waiting > 0 && ` · ${waiting.toLocaleString()} queued`}
    </small>
  );
}

/** What is wrong, and why buttons are off. */
function Notices({ node }: { node: CanvasNode }) {
  const editor = useEditor();
  const unavailable = useEditorState(
    () => whyUnavailable(editor, "execute") ?? whyUnavailable(editor, "write"),
  );
  const { status, message } = kernelOf(node);
  const problem = textOf(node.data.problem);
  const problems = [
    problem && `Its file is not being saved: ${problem}`,
    status === "dead" &&
      `${errorMessage(message || "the kernel died")} The next run starts another.`,
  ];
  return (
    <>
      {problems.map(
        (each) =>
          each && (
            <p key={each} className="remark row problem" role="alert">
              <TriangleAlert size={14} />
              {errorMessage(each)}
            </p>
          ),
      )}
      {unavailable && (
        <p className="remark row soft">
          <Info size={14} />
          {unavailable}
        </p>
      )}
    </>
  );
}
