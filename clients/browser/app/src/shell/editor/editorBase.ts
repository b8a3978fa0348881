// The part of the editor that its other parts are built on: the canvas, the state and the selection.

import type { CanvasEdge, Client, Viewer } from "@canvas-hub/client";
import { createStore, type StoreApi } from "zustand";
import { errorMessage } from "../hub.ts";
import { Scene } from "./scene.ts";
import type { CanvasSelection, EditorState, ModifierKeys } from "./state.ts";

export class EditorBase {
  readonly client: Client;
  /** What is on the screen: the client's nodes and edges, or those of the past. */
  readonly canvas: Viewer;
  readonly store: StoreApi<EditorState>;
  readonly scene: Scene;

  constructor(client: Client, folded: string[] = []) {
    this.client = client;
    this.canvas = client.history.viewer();
    this.store = createStore<EditorState>(() => ({
      ...this.clientState(),
      selection: { nodes: new Set(), edges: new Set() },
      folded: new Set(folded),
      editing: null,
      hasDraft: false,
      dropTarget: null,
      collaborators: [],
      following: null,
      names: new Map(),
      remoteSelections: new Map(),
      menuAt: null,
      tool: "select",
      panel: null,

      dialog: null,
    }));
    this.scene = new Scene(this.canvas, this.state.folded);
  }

  get state(): EditorState {
    return this.store.getState();
  }

  set(change: Partial<EditorState>): void {
    this.store.setState(change);
  }

  edgesAt(id: string): CanvasEdge[] {
    return [...this.canvas.edgesAt(id)].flatMap((each) => this.canvas.edges.get(each) ?? []);
  }

  select(nodes: Iterable<string> = [], edges: Iterable<string> = []): void {
    this.set({ selection: { nodes: new Set(nodes), edges: new Set(edges) } });
  }

  /** As a click does: this alone, or with a modifier key this too. */
  pick(kind: keyof CanvasSelection, id: string, keys?: ModifierKeys): void {
    const isAdding = keys?.shiftKey || keys?.metaKey || keys?.ctrlKey;
    const kept = isAdding ? this.state.selection : { nodes: [], edges: [] };
    const picked = { nodes: new Set(kept.nodes), edges: new Set(kept.edges) };
    if (!picked[kind].delete(id)) picked[kind].add(id);
    this.set({ selection: picked });
  }

  protected clientState() {
    const { client, canvas } = this;
    return {
      title: client.meta.title,
      status: client.status,
      pending: client.pending,
      storageProblem:
        client.deferral?.code === "STORAGE_UNAVAILABLE" ? errorMessage(client.deferral) : null,
      canUndo: client.canUndo,
      canRedo: client.canRedo,
      mayEdit: client.may("write") && !client.isClosed && canvas.version === null,
      mayComment: client.may("comment") && !client.isClosed,
      mayManage: client.may("manage") && !client.isClosed && canvas.version === null,
      pastVersion: canvas.version,
      isEmpty: !canvas.nodes.size,
    };
  }
}
