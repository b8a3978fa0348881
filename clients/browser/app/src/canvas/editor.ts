// One open canvas: the client, what is selected, and the one way that the app writes.

import type {
  CanvasEdge,
  Changes,
  Client,
  Command,
  HubError,
  JsonObject,
  SingleCommand,
  Status,
} from "@canvas-hub/client";
import { createStore } from "zustand";
import { sentenceOf } from "../hub.ts";
import { toast } from "../ui/Toasts.tsx";
import { Camera } from "./camera.ts";
import { type Companion, Company } from "./company.ts";
import type { Point } from "./geometry.ts";
import { Scene } from "./scene.ts";
import { Stage } from "./stage.ts";
import { UndoStack } from "./undo.ts";

export type Keys = Pick<MouseEvent, "shiftKey" | "metaKey" | "ctrlKey">;

export interface Selection {
  nodes: ReadonlySet<string>;
  edges: ReadonlySet<string>;
}

export interface EditorState {
  title: string;
  status: Status;
  pending: number;
  mayEdit: boolean;
  isEmpty: boolean;
  selection: Selection;
  editing: { id: string; field: string; isEdge: boolean } | null;
  /** The area that a drag would end in. */
  dropTarget: string | null;
  companions: Companion[];
  /** By node, someone else who has it selected. */
  claims: ReadonlyMap<string, Companion>;
  /** Where on the screen the context menu is open. */
  menuAt: Point | null;
  tool: "select" | "hand";
  panel: string | null;
  dialog: "search" | "connect" | "shortcuts" | "share" | null;
}

const REASONS: Record<string, string> = {
  NODE_NOT_FOUND: "Someone deleted what it was about.",
  EDGE_NOT_FOUND: "Someone deleted that edge.",
  PARENT_CYCLE: "Someone else moved it first, and an area cannot be inside itself.",
  ACCESS_DENIED: "You may no longer edit this workspace.",
};

export class Editor {
  readonly client: Client;
  readonly store;
  readonly scene: Scene;
  readonly stage: Stage;
  readonly camera: Camera;
  readonly company: Company;
  /** When typing last lost its place. The keys that follow were not meant as shortcuts. */
  interruptedAt = Number.NEGATIVE_INFINITY;
  /** Keys pressed while the place to type them was still loading. */
  typedAhead = "";
  readonly #undoStack: UndoStack;
  readonly #reported = new WeakSet<Error>();
  #lastChanges: Changes | null = null;

  constructor(client: Client) {
    this.client = client;
    this.store = createStore<EditorState>(() => ({
      ...this.#standing(),
      selection: { nodes: new Set(), edges: new Set() },
      editing: null,
      dropTarget: null,
      companions: [],
      claims: new Map(),
      menuAt: null,
      tool: "select",
      panel: null,
      dialog: null,
    }));
    this.scene = new Scene(client);
    this.stage = new Stage(this);
    this.camera = new Camera(this);
    this.company = new Company(this);
    this.#undoStack = new UndoStack(this);
    client.on("status", () => this.set(this.#standing()));
    client.on("meta", () => this.set(this.#standing()));
    client.on("change", (changes) => this.#follow(changes));
    client.on("refused", ({ error }) => this.#report(error));
    client.on("event", ({ type, payload }) => {
      if (type === "Resynced" && payload.reason === "reset") {
        toast("The hub went back to an earlier state", {
          detail: "It may have been restored from a backup.",
          isError: true,
        });
      }
    });
  }

  get state(): EditorState {
    return this.store.getState();
  }

  set(change: Partial<EditorState>): void {
    this.store.setState(change);
  }

  close(): void {
    this.company.leave();
    void this.client.close();
  }

  edgesAt(id: string): CanvasEdge[] {
    return [...this.client.edgesAt(id)].flatMap((each) => this.client.edges.get(each) ?? []);
  }

  select(nodes: Iterable<string> = [], edges: Iterable<string> = []): void {
    this.set({ selection: { nodes: new Set(nodes), edges: new Set(edges) } });
  }

  /** As a click does: this alone, or with a modifier key this too. */
  pick(kind: keyof Selection, id: string, keys?: Keys): void {
    const isAdding = keys?.shiftKey || keys?.metaKey || keys?.ctrlKey;
    const kept = isAdding ? this.state.selection : { nodes: [], edges: [] };
    const picked = { nodes: new Set(kept.nodes), edges: new Set(kept.edges) };
    if (!picked[kind].delete(id)) picked[kind].add(id);
    this.set({ selection: picked });
  }

  edit(id: string, field = "", isEdge = false): void {
    if (!this.state.mayEdit) return;
    this.pick(isEdge ? "edges" : "nodes", id);
    this.typedAhead = "";
    this.set({ editing: { id, field, isEdge } });
  }

  /** What was being edited is gone. */
  interrupt(): void {
    this.interruptedAt = performance.now();
    this.set({ editing: null });
    toast("Someone deleted what you were editing", { isError: true });
  }

  /**
   * Apply commands as one, at once, and as one step to undo. Steps in a row with the same `series`
   * are undone together. It resolves when the hub has answered, and a refusal is a toast.
   */
  run(commands: SingleCommand[], series?: string): Promise<void> {
    const { changes, answered } = this.apply(commands);
    if (changes) this.#undoStack.record(changes, series);
    return answered;
  }

  /** As `run`, leaving no step to undo. */
  apply(commands: SingleCommand[]): { changes: Changes | null; answered: Promise<void> } {
    const [first] = commands;
    if (!first || !this.state.mayEdit) return { changes: null, answered: Promise.resolve() };
    const command: Command = commands.length > 1 ? { name: "batch", payload: { commands } } : first;
    this.#lastChanges = null;
    const answered = this.client.execute(command).then(
      () => {},
      (error) => this.#report(error),
    );
    return { changes: this.#lastChanges, answered };
  }

  update(id: string, fields: { label?: string; data?: JsonObject }): void {
    this.run([{ name: "update_node", payload: { id, ...fields } }], `type ${id}`);
  }

  labelEdge(id: string, label: string): void {
    this.run([{ name: "update_edge", payload: { id, label } }], `label ${id}`);
  }

  undo(): void {
    this.#undoStack.travel("past");
  }

  redo(): void {
    this.#undoStack.travel("future");
  }

  #standing() {
    const { client } = this;
    return {
      title: client.meta.title,
      status: client.status,
      pending: client.pending,
      mayEdit: client.may("write") && !client.isClosed,
      isEmpty: !client.nodes.size,
    };
  }

  #follow(changes: Changes): void {
    this.#lastChanges = changes;
    this.scene.refresh(changes.nodes.keys());
    if (changes.edges.size) this.scene.announce();
    const { nodes, edges } = this.client;
    const { selection, editing, isEmpty } = this.state;
    const lost = (kind: keyof Selection) =>
      [...changes[kind].keys()].some((id) => selection[kind].has(id) && !this.client[kind].has(id));
    if (lost("nodes") || lost("edges")) {
      this.select(
        [...selection.nodes].filter((id) => nodes.has(id)),
        [...selection.edges].filter((id) => edges.has(id)),
      );
    }
    if (editing && !(editing.isEdge ? edges : nodes).has(editing.id)) this.interrupt();
    if (isEmpty !== !nodes.size) this.set({ isEmpty: !nodes.size });
  }

  #report(error: HubError): void {
    // A closed client has the whole page to say why.
    if (this.#reported.has(error) || this.client.isClosed) return;
    this.#reported.add(error);
    const known = Object.hasOwn(REASONS, error.code) ? REASONS[error.code] : undefined;
    toast("Your change was undone", { detail: known ?? sentenceOf(error), isError: true });
  }
}
