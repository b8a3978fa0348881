import type { CanvasEdge, CanvasNode } from "@canvas-hub/client";
import { createContext, useCallback, useContext, useSyncExternalStore } from "react";
import { useStore } from "zustand";
import type { Editor, EditorState } from "./editor.ts";

export const EditorContext = createContext<Editor | null>(null);

/** True where nodes are drawn for a picture, with nothing to interact with. */
export const StillContext = createContext(false);

export function useEditor(): Editor {
  return useContext(EditorContext) as Editor;
}

export function useEditorState<Part>(select: (state: EditorState) => Part): Part {
  return useStore(useEditor().store, select);
}

/** Renders again only when this node changes. */
export function useNode(id = ""): CanvasNode | undefined {
  const { client } = useEditor();
  const subscribe = useCallback(
    (listener: () => void) => client.onNode(id, listener),
    [client, id],
  );
  return useSyncExternalStore(subscribe, () => client.nodes.get(id));
}

export function useEdge(id = ""): CanvasEdge | undefined {
  const { client } = useEditor();
  const subscribe = useCallback(
    (listener: () => void) => client.onEdge(id, listener),
    [client, id],
  );
  return useSyncExternalStore(subscribe, () => client.edges.get(id));
}
