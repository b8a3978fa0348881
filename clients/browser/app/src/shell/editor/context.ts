import type { CanvasNode, Viewer } from "@canvas-hub/client";
import { HubProvider } from "@canvas-hub/react";
import {
  createContext,
  createElement,
  type ReactNode,
  useContext,
  useEffect,
  useState,
} from "react";
import { useStore } from "zustand";
import type { Editor } from "./editor.ts";
import type { EditorState } from "./state.ts";

export { useEdge, useNode } from "@canvas-hub/react";

const EditorContext = createContext<Editor | null>(null);

/** The hooks below it read the editor's canvas, which may be showing the past. */
export function EditorProvider({ editor, children }: { editor: Editor; children: ReactNode }) {
  const hub = createElement(
    HubProvider,
    { client: editor.client, viewer: editor.canvas },
    children,
  );
  return createElement(EditorContext, { value: editor }, hub);
}

/** True where nodes are drawn for a picture, with nothing to interact with. */
export const StaticRenderContext = createContext(false);

export function useEditor(): Editor {
  return useContext(EditorContext) as Editor;
}

export function useEditorState<Part>(select: (state: EditorState) => Part): Part {
  return useStore(useEditor().store, select);
}

/** Renders again only when a node of this type comes, goes or changes. */
export function useNodesOf(type: string): CanvasNode[] {
  const { canvas } = useEditor();
  const [found, setFound] = useState(() => nodesOf(canvas, type));
  useEffect(() => {
    const read = () => setFound(nodesOf(canvas, type));
    read();
    return canvas.onChange(({ nodes }) => {
      const isOfType = ([id, before]: [string, CanvasNode | undefined]) =>
        before?.node_type === type || canvas.nodes.get(id)?.node_type === type;
      if ([...nodes].some(isOfType)) read();
    });
  }, [canvas, type]);
  return found;
}

function nodesOf({ nodes }: Viewer, type: string): CanvasNode[] {
  return [...nodes.values()].filter(({ node_type }) => node_type === type);
}

const VERSION_PACE_MS = 200;

/** The client's confirmed version, a few times a second at most. */
export function useVersion(): number {
  const { client } = useEditor();
  const [version, setVersion] = useState(client.version);
  useEffect(() => {
    let timer = 0;
    const catchUp = () => {
      timer = 0;
      setVersion(client.version);
    };
    const stop = client.on("event", () => {
      timer ||= window.setTimeout(catchUp, VERSION_PACE_MS);
    });
    catchUp();
    return () => {
      stop();
      clearTimeout(timer);
    };
  }, [client]);
  return version;
}
