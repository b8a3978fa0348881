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
  Viewer,
} from "@canvas-hub/client";
import { createStore } from "zustand";
import { Citations } from "../documents/citations.ts";
import type { Reading } from "../documents/sources.ts";
import { Intake } from "../files/intake.ts";
import { consequencesOf } from "../nodes/registry.ts";
import { failure, toast } from "../ui/Toasts.tsx";
import { type Journal, TEXT_BOX } from "../unsaved/journal.ts";
import { IN_THE_PAST, NO_ACCESS, reasonFor } from "../unsaved/reasons.ts";
import { Camera } from "./camera.ts";
import { type Companion, Company } from "./company.ts";
import type { Point } from "./geometry.ts";
import { Outlook, type SavedView } from "./outlook.ts";
import { Scene } from "./scene.ts";
import { Stage } from "./stage.ts";
import { Series, travel } from "./undo.ts";

export type Keys = Pick<MouseEvent, "shiftKey" | "metaKey" | "ctrlKey">;

export interface Selection {
  nodes: ReadonlySet<string>;
  edges: ReadonlySet<string>;
}

export interface EditorState {
  title: string;
  status: Status;
  pending: number;
  canUndo: boolean;
  canRedo: boolean;
  /** False while the past is shown. */
  mayEdit: boolean;
  /** The version that is shown in place of the present. */
  past: number | null;
  /** The nodes whose children this person has put out of sight. */
  folded: ReadonlySet<string>;
  isEmpty: boolean;
  selection: Selection;
  editing: { id: string; field: string; isEdge: boolean } | null;
  /** The area or table that a drag would end in. */
  dropTarget: string | null;
  companions: Companion[];
  /** By node, someone else who has it selected. */
  claims: ReadonlyMap<string, Companion>;
  /** Where on the screen the context menu is open. */
  menuAt: Point | null;
  tool: "select" | "hand";
  panel: string | null;
  reading: Reading | null;
  dialog: "search" | "connect" | "shortcuts" | "share" | "openNotebook" | "saveNotebook" | null;
}

export class Editor {
  readonly client: Client;
  /** What is on the screen: the client's nodes and edges, or those of the past. */
  readonly canvas: Viewer;
  readonly store;
  /** Offers back what was typed here and cannot be saved. */
  readonly journal: Journal;
  readonly outlook: Outlook;
  readonly series = new Series();
  readonly scene: Scene;
  readonly stage: Stage;
  readonly camera: Camera;
  readonly company: Company;
  readonly citations: Citations;
  readonly intake = new Intake(this);
  /** When typing last lost its place. The keys that follow were not meant as shortcuts. */
  interruptedAt = Number.NEGATIVE_INFINITY;
  /** Keys pressed while the place to type them was still loading. */
  typedAhead = "";
  /** Escape came after them, so the edit ends as soon as they are in. */
  hasLeftAhead = false;
  /** The text that was last typed in. It reaches the canvas a batch later. */
  typed: { id: string; text: string } | null = null;
  readonly #reported = new WeakSet<Error>();

  constructor(client: Client, journal: Journal, saved: SavedView) {
    this.client = client;
    this.journal = journal;
    this.canvas = client.history.viewer();
    this.store = createStore<EditorState>(() => ({
      ...this.#standing(),
      selection: { nodes: new Set(), edges: new Set() },
      folded: new Set(saved.folded),
      editing: null,
      dropTarget: null,
      companions: [],
      claims: new Map(),
      menuAt: null,
      tool: "select",
      panel: null,
      reading: null,
      dialog: null,
    }));
    this.scene = new Scene(this.canvas, this.state.folded);
    this.outlook = new Outlook(this, saved);
    this.stage = new Stage(this);
    this.camera = new Camera(this);
    this.company = new Company(this);
    this.citations = new Citations(client);
    client.on("status", () => this.set(this.#standing()));
    client.on("undo", () => this.set(this.#standing()));
    client.on("meta", () => this.set(this.#standing()));
    this.canvas.onChange((changes) => this.#follow(changes));
    client.on("refused", ({ command, error }) => {
      if (command.name !== "undo" && command.name !== "redo") this.#report(error);
    });
    client.on("event", ({ type, payload }) => {
      if (type === "Resynced" && payload.reason === "reset") {
        this.show(null);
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

  /** Someone who is writing is left in peace by what ends meanwhile, such as an upload. */
  get isWriting(): boolean {
    return Boolean(this.state.editing || document.activeElement?.matches(TEXT_BOX));
  }

  set(change: Partial<EditorState>): void {
    this.store.setState(change);
  }

  close(): void {
    this.company.leave();
    this.intake.close();
    this.journal.close();
    void this.client.close();
  }

  edgesAt(id: string): CanvasEdge[] {
    return [...this.canvas.edgesAt(id)].flatMap((each) => this.canvas.edges.get(each) ?? []);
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
    this.hasLeftAhead = false;
    if (this.typed?.id === id) this.typed = null;
    this.set({ editing: { id, field, isEdge } });
  }

  /** What was being edited is gone. */
  interrupt(): void {
    this.interruptedAt = performance.now();
    this.set({ editing: null });
    if (!this.journal.isOwnChange)
      toast("Someone deleted what you were editing", { isError: true });
  }

  /**
   * Apply commands as one, at once, and as one step to undo. Steps in a row with the same `series`
   * are undone together. It resolves when the hub has answered, and a refusal is a toast.
   */
  run(commands: SingleCommand[], series?: string): Promise<void> {
    if (commands.length) this.series.next(series);
    return this.amend(commands);
  }

  /** As `run`, as a part of the last step. */
  async amend(given: SingleCommand[]): Promise<void> {
    const { client, journal } = this;
    const commands = [...given, ...consequencesOf(this, given)];
    const [first] = commands;
    if (!first) return;
    if (!this.state.mayEdit) {
      // A box that was being typed in commits as it goes away.
      journal.refused(given, this.state.past === null ? NO_ACCESS : IN_THE_PAST);
      return;
    }
    const command: Command = commands.length > 1 ? { name: "batch", payload: { commands } } : first;
    const answer = journal.own(() => client.execute(command, { series: this.series.current }));
    journal.wrote(given);
    await answer.catch((error: HubError) => {
      // Those of a client that has closed, or has changed hands, stay in the browser.
      if (!client.isClosed && error.code !== "CLOSED") journal.refused(given, reasonFor(error));
      this.#report(error);
    });
  }

  /** Show a version of the past, read-only, or with null the present. */
  show(version: number | null): Promise<void> {
    if (version !== null) this.set({ editing: null });
    return this.canvas.show(version).catch(failure("That version cannot be shown"));
  }

  update(id: string, fields: { label?: string; data?: JsonObject }): void {
    this.run([{ name: "update_node", payload: { id, ...fields } }], `type ${id}`);
  }

  /** What differs from `base`, the label that its author started from, merges with others' edits. */
  label(id: string, label: string, base: string): void {
    this.run([{ name: "update_node", payload: { id, label, label_base: base } }], `type ${id}`);
  }

  /** Without a `base` it is replaced whole, as a choice should be. */
  labelEdge(id: string, label: string, base?: string): void {
    this.run([{ name: "update_edge", payload: { id, label, label_base: base } }], `label ${id}`);
  }

  undo(): void {
    travel(this, "undo");
  }

  redo(): void {
    travel(this, "redo");
  }

  #standing() {
    const { client, canvas } = this;
    return {
      title: client.meta.title,
      status: client.status,
      pending: client.pending,
      canUndo: client.canUndo,
      canRedo: client.canRedo,
      mayEdit: client.may("write") && !client.isClosed && canvas.version === null,
      past: canvas.version,
      isEmpty: !canvas.nodes.size,
    };
  }

  #follow(changes: Changes): void {
    if (this.canvas.version !== this.state.past) this.set(this.#standing());
    this.scene.refresh(changes.nodes.keys());
    if (changes.edges.size) this.scene.announce();
    const { nodes, edges } = this.canvas;
    const { selection, editing, isEmpty } = this.state;
    const lost = (kind: keyof Selection) =>
      [...changes[kind].keys()].some((id) => selection[kind].has(id) && !this.canvas[kind].has(id));
    if (lost("nodes") || lost("edges")) {
      this.select(
        [...selection.nodes].filter((id) => nodes.has(id)),
        [...selection.edges].filter((id) => edges.has(id)),
      );
    }
    if (editing && !(editing.isEdge ? edges : nodes).has(editing.id)) this.interrupt();
    if (isEmpty !== !nodes.size) this.set({ isEmpty: !nodes.size });
    if (!this.journal.isOwnChange) this.#watchBox();
  }

  /** Someone else's change may take away the box that has the focus, with its row or its item. */
  #watchBox(): void {
    const box = document.activeElement;
    if (!box?.matches(TEXT_BOX)) return;
    const check = () => {
      if (box.isConnected || document.activeElement !== document.body) return;
      this.interrupt();
      this.journal.lost(box);
    };
    // React renders in a microtask, which may be queued after this one.
    queueMicrotask(() => queueMicrotask(check));
  }

  #report(error: HubError): void {
    // A closed client has the whole page to say why.
    if (this.#reported.has(error) || this.client.isClosed) return;
    this.#reported.add(error);
    toast("Your change was undone", { detail: reasonFor(error), isError: true });
  }
}
