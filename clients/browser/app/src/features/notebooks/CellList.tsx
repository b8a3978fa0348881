import { Plus } from "lucide-react";
import {
  type KeyboardEvent,
  memo,
  useContext,
  useEffect,
  useLayoutEffect,
  useMemo,
  useState,
  useSyncExternalStore,
} from "react";
import { useStore } from "zustand";
import {
  Button,
  READABLE_ZOOM,
  StaticRenderContext,
  useEditor,
  useEditorState,
} from "../../plugin-api/index.ts";
import { handleKey } from "./actions.ts";
import type { ObserveRow } from "./CellRow.tsx";
import { CellRow } from "./CellRow.tsx";
import { cellsOf } from "./cells.ts";
import { addCell, blank } from "./edits.ts";
import { focusOf, scrollTo } from "./focus.ts";
import { useCells } from "./useCells.ts";

const NEAR = "600px";
// The canvas has a use for these that a cell has not. It gets no other key without Ctrl.
const FOR_THE_CANVAS = ["?", "/", "Tab", "PageUp", "PageDown"];

function rowObserverOf(root: HTMLElement): ObserveRow {
  const listeners = new WeakMap<Element, (isNear: boolean) => void>();
  const observer = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries) listeners.get(target)?.(isIntersecting);
    },
    { root, rootMargin: NEAR },
  );
  return (row, listener) => {
    listeners.set(row, listener);
    observer.observe(row);
    return () => observer.unobserve(row);
  };
}

/** When the cell with the focus goes, the keys that follow must not fall to the canvas. */
function useLossOfCell(notebook: string, list: HTMLElement | null): void {
  const editor = useEditor();
  useEffect(() => {
    const focus = focusOf(editor);
    return editor.canvas.onChange(({ nodes }) => {
      const { cell, isTyping } = focus.state;
      const isLost =
        nodes.get(cell ?? "")?.parent === notebook && !editor.canvas.nodes.has(cell ?? "");
      if (!isLost || !list?.contains(document.activeElement)) return;
      if (isTyping) {
        editor.interrupt();
        return;
      }
      const position = String(nodes.get(cell ?? "")?.data.position);
      const rest = cellsOf(editor.canvas, notebook);
      const next = rest.find(({ data }) => String(data.position) > position) ?? rest.at(-1);
      if (next) focus.choose(next.id);
      else list.focus({ preventScroll: true });
    });
  }, [editor, notebook, list]);
}

export const CellList = memo(({ notebook, language }: { notebook: string; language: string }) => {
  const editor = useEditor();
  const { camera } = editor;
  const focus = focusOf(editor);
  const isStatic = useContext(StaticRenderContext);
  const ids = useCells(notebook);
  const chosen = useStore(focus.store, (place) =>
    place.notebook === notebook ? place.cell : null,
  );
  const current = chosen !== null && ids.includes(chosen) ? chosen : ids[0];
  const isTiny = useSyncExternalStore(camera.subscribe, () => camera.viewport.zoom < READABLE_ZOOM);
  const isSelected = useEditorState(({ selection }) => selection.nodes.has(notebook));
  const mayEdit = useEditorState((state) => state.mayEdit) && !isStatic;
  const [list, setList] = useState<HTMLElement | null>(null);
  const watch = useMemo(() => (list && !isStatic ? rowObserverOf(list) : null), [list, isStatic]);
  useLossOfCell(notebook, list);
  useLayoutEffect(() => {
    // It is drawn afresh whenever it comes back on the screen.
    const row = list?.querySelector<HTMLElement>("[aria-current]");
    if (row && !isStatic) scrollTo(row);
  }, [list, isStatic]);

  function onKeyDown(event: KeyboardEvent<HTMLElement>) {
    const target = event.target as HTMLElement;
    const { key, ctrlKey, metaKey, nativeEvent } = event;
    const isOnControl = target.closest("a, button") && (key === "Enter" || key === " ");
    const isCopyOfText = (ctrlKey || metaKey) && /^[cx]$/.test(key) && getSelection()?.toString();
    if (target.closest("[contenteditable=true]") || isOnControl || isCopyOfText) return;
    if (handleKey(editor, notebook, nativeEvent, false)) event.preventDefault();
    else if (ctrlKey || metaKey || FOR_THE_CANVAS.includes(key)) return;
    event.stopPropagation();
  }

  const append = (type: "code" | "markdown") => () =>
    focus.typeIn(addCell(editor, notebook, blank(type)));
  return (
    // biome-ignore lint/a11y/noStaticElementInteractions: it hears the keys of its cells.
    <div
      ref={setList}
      className={`cells native-menu nodrag nopan nokey ${isSelected ? "nowheel" : ""}`}
      tabIndex={-1}
      onKeyDown={onKeyDown}
      onFocus={() => isSelected || editor.select([notebook])}
    >
      <ol className="plain" aria-label="Cells">
        {ids.map((id, at) => (
          <CellRow
            key={id}
            number={at + 1}
            isCurrent={id === current}
            {...{ id, notebook, language, isTiny, watch }}
          />
        ))}
      </ol>
      {mayEdit && (
        <div className="more row">
          <Button look="quiet" icon={Plus} aria-label="Add code" onClick={append("code")}>
            Code
          </Button>
          <Button look="quiet" icon={Plus} aria-label="Add Markdown" onClick={append("markdown")}>
            Markdown
          </Button>
        </div>
      )}
      {!mayEdit && !ids.length && <p className="notice soft">This notebook has no cells.</p>}
    </div>
  );
});
