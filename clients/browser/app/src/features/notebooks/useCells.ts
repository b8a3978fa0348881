import { useMemo, useSyncExternalStore } from "react";
import type { Editor } from "../../plugin-api/index.ts";
import { useEditor } from "../../plugin-api/index.ts";
import { cellsOf } from "./cells.ts";

function orderOf({ canvas }: Editor, notebook: string) {
  let ids: string[] | null = null;
  const read = () => {
    ids ??= cellsOf(canvas, notebook).map(({ id }) => id);
    return ids;
  };
  const subscribe = (listener: () => void) => {
    ids = null;
    return canvas.onChange(({ nodes }) => {
      const hasChanged = [...nodes].some(([id, before]) => {
        const now = canvas.nodes.get(id);
        if (before?.parent !== notebook && now?.parent !== notebook) return false;
        return before?.parent !== now?.parent || before?.data.position !== now?.data.position;
      });
      if (!hasChanged) return;
      ids = null;
      listener();
    });
  };
  return { read, subscribe };
}

/** The ids of a notebook's cells. Typing and outputs leave it the same array. */
export function useCells(notebook: string): string[] {
  const editor = useEditor();
  const { subscribe, read } = useMemo(() => orderOf(editor, notebook), [editor, notebook]);
  return useSyncExternalStore(subscribe, read);
}
