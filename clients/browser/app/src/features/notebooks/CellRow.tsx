import type { CanvasNode } from "@canvas-hub/client";
import { Clock, LoaderCircle, Play } from "lucide-react";
import {
  type CSSProperties,
  memo,
  Suspense,
  useCallback,
  useContext,
  useLayoutEffect,
  useRef,
  useState,
  useSyncExternalStore,
} from "react";
import { useStore } from "zustand";
import {
  Code,
  ErrorBoundary,
  IconButton,
  listOf,
  loadable,
  mapOf,
  PlainCode,
  StaticRenderContext,
  textOf,
  useEditor,
  useEditorState,
  useNode,
} from "../../plugin-api/index.ts";
import { cellTypeOf, queueStatesIn } from "./cells.ts";
import { focusOf } from "./focus.ts";
import { MarkdownCell } from "./MarkdownCell.tsx";
import { Outputs } from "./outputs/Outputs.tsx";
import { runCell, whyUnavailable } from "./running.ts";

const CellEditor = loadable(() => import("./CellEditor.tsx"));

/** Tells a row whether it is in or near its list's window. Returns what stops that. */
export type ObserveRow = (row: HTMLElement, listener: (isNear: boolean) => void) => () => void;

interface Props {
  id: string;
  notebook: string;
  number: number;
  isCurrent: boolean;
  language: string;
  /** It is too small to read, and so not worth an editor. */
  isTiny: boolean;
  watch: ObserveRow | null;
}

const DRAWN_AT_ONCE = 12;
const TYPE_NAMES = new Map([
  ["code", "Code"],
  ["markdown", "Markdown"],
  ["raw", "Raw"],
]);

function guessedHeightOf(cell?: CanvasNode): number {
  const lines = textOf(cell?.data.source).slice(0, 20_000).split("\n").length;
  return 26 + 20 * lines + (listOf(cell?.data.outputs).length ? 60 : 0);
}

/** Far from the window it is an empty box of the same height, so a long notebook stays light. */
export const CellRow = memo(({ watch, ...props }: Props) => {
  const { id, number, isCurrent } = props;
  const editor = useEditor();
  const focus = focusOf(editor);
  const isStatic = useContext(StaticRenderContext);
  const ref = useRef<HTMLLIElement>(null);
  const [height, setHeight] = useState(() =>
    number <= DRAWN_AT_ONCE ? null : guessedHeightOf(editor.canvas.nodes.get(id)),
  );
  useLayoutEffect(() => {
    const row = ref.current as HTMLElement;
    return watch?.(row, (isNear) =>
      setHeight((old) => (isNear ? null : (old ?? row.offsetHeight))),
    );
  }, [watch]);
  useLayoutEffect(
    () => (isStatic ? undefined : focus.addRow(id, ref.current as HTMLElement)),
    [focus, id, isStatic],
  );
  const isDrawn = height === null || isCurrent;
  return (
    <li
      ref={ref}
      className="notebook-cell"
      aria-label={`Cell ${number}`}
      aria-current={isCurrent || undefined}
      tabIndex={isCurrent ? 0 : -1}
      style={isDrawn ? undefined : { height }}
      onFocus={({ target }) => focus.note(id, target.isContentEditable)}
    >
      {isDrawn && (
        <ErrorBoundary fallback={<p className="problem">This cell cannot be shown.</p>}>
          <Content {...props} />
        </ErrorBoundary>
      )}
    </li>
  );
});

function Content({ id, notebook, number, language, isTiny }: Omit<Props, "watch">) {
  const editor = useEditor();
  const focus = focusOf(editor);
  const cell = useNode(id);
  const isStatic = useContext(StaticRenderContext);
  const mayEdit = useEditorState((state) => state.mayEdit) && !isStatic;
  const isTyping = useStore(focus.store, (place) => place.cell === id && place.isTyping);
  const writer = useEditorState(
    ({ collaborators }) => collaborators.find(({ caret }) => caret?.id === id)?.color,
  );
  if (!cell) return null;
  const type = cellTypeOf(cell);
  const source = textOf(cell.data.source);
  const isCode = type === "code";
  const label = `${TYPE_NAMES.get(type) ?? type} of cell ${number}`;
  const isEditable = mayEdit && typeof (cell.data.source ?? "") === "string";
  const plain = <PlainCode value={source} className="source" />;
  const startTyping = () => isEditable && !isTyping && focus.typeIn(id);

  function body() {
    if (type === "markdown" && !(isTyping && isEditable)) {
      if (source.trim()) return <MarkdownCell text={source} attachments={cell?.data.attachments} />;
      return (
        <p className="markdown soft">Empty Markdown{isEditable && ". Double-click to write."}</p>
      );
    }
    if (isTiny && !isTyping) return plain;
    if (!isEditable)
      return (
        <Code className="source" label={label} value={source} language={isCode ? language : ""} />
      );
    return (
      <Suspense fallback={plain}>
        <CellEditor {...{ id, notebook, label, source, isCode, language }} />
      </Suspense>
    );
  }

  return (
    <>
      <div className="gutter">
        {isCode && <Prompt cell={cell} number={number} />}
        {!isCode && type !== "markdown" && (
          <small className="soft clipped" title={type}>
            {type}
          </small>
        )}
      </div>
      {/* biome-ignore lint/a11y: on the cell, Enter does the same. */}
      <div
        className="written"
        data-shared={writer && ""}
        style={{ "--who": writer } as CSSProperties}
        onClick={type === "markdown" ? undefined : startTyping}
        onDoubleClick={startTyping}
      >
        {body()}
      </div>
      {isCode && <Outputs manifests={cell.data.outputs} label={`Outputs of cell ${number}`} />}
    </>
  );
}

function Prompt({ cell, number }: { cell: CanvasNode; number: number }) {
  const editor = useEditor();
  const { canvas } = editor;
  const { id, parent, data } = cell;
  const mayRun = useEditorState(() => whyUnavailable(editor, "execute") === null);
  const subscribe = useCallback(
    (listener: () => void) => canvas.onNode(parent ?? "", listener),
    [canvas, parent],
  );
  const turn = useSyncExternalStore(subscribe, () => {
    const notebook = canvas.nodes.get(parent ?? "");
    return notebook && queueStatesIn(notebook).get(id);
  });
  if (turn === "running")
    return <LoaderCircle className="spinning" size={15} role="img" aria-label="Running" />;
  if (turn === "queued") return <Clock className="soft" size={15} role="img" aria-label="Queued" />;
  const { status, elapsed } = mapOf(data.execution);
  const took = typeof elapsed === "number" ? `Took ${elapsed.toFixed(2)} s` : undefined;
  return (
    <>
      <code
        className={`count ${status === "error" || status === "aborted" ? "problem" : "soft"}`}
        title={status === "aborted" ? "It was stopped" : took}
      >
        [{textOf(data.execution_count).slice(0, 6) || " "}]
      </code>
      {mayRun && (
        <IconButton
          label={`Run cell ${number}`}
          hint={took}
          icon={Play}
          tabIndex={-1}
          onClick={() => {
            runCell(editor, id);
            focusOf(editor).choose(id);
          }}
        />
      )}
    </>
  );
}
