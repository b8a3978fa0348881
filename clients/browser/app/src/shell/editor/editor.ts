// One open canvas, and the one way that the app writes to it.

import type {
  Changes,
  Client,
  Command,
  HubError,
  JsonObject,
  SingleCommand,
} from "@canvas-hub/client";
import { toast, toastError } from "../ui/Toasts.tsx";
import type { Journal } from "../unsaved/journal.ts";
import { TEXT_BOX } from "../unsaved/journal.ts";
import { IN_THE_PAST, NO_ACCESS, reasonFor } from "../unsaved/reasons.ts";
import type { PanelLayout } from "./camera.ts";
import { Camera } from "./camera.ts";
import { Collaborators } from "./collaborators.ts";
import { EditorBase } from "./editorBase.ts";
import { traitsOf } from "./nodeTraits.ts";
import { RenderList } from "./renderList.ts";
import type { CanvasSelection } from "./state.ts";
import { Series, undoOrRedo } from "./undo.ts";
import type { SavedView } from "./viewState.ts";
import { ViewState } from "./viewState.ts";

/** What plugins add to the editor's own work. */
export interface EditorHooks {
  /** The commands that have to be applied along with these. */
  extraCommands(editor: Editor, commands: SingleCommand[]): SingleCommand[];
  /** The room that the open panel takes. */
  panelLayout(editor: Editor): PanelLayout | undefined;
}

export class Editor extends EditorBase {
  /** Offers back what was typed here and cannot be saved. */
  readonly journal: Journal;
  readonly viewState: ViewState;
  readonly series = new Series();

  readonly renderList: RenderList;
  readonly camera: Camera;
  readonly collaborators: Collaborators;

  /** When typing last lost its place. The keys that follow were not meant as shortcuts. */
  interruptedAt = Number.NEGATIVE_INFINITY;
  /** Keys pressed while the place to type them was still loading. */
  typedAhead = "";
  /** Escape came after them, so the edit ends as soon as they are in. */
  hasLeftAhead = false;
  /** The text that was last typed in. It reaches the canvas a batch later. */
  typed: { id: string; text: string } | null = null;
  #hasHitLimit = false;
  readonly #reported = new WeakSet<Error>();
  readonly #closing = new AbortController();
  readonly #hooks: EditorHooks;

  constructor(client: Client, journal: Journal, saved: SavedView, hooks: EditorHooks) {
    super(client, saved.folded);
    this.#hooks = hooks;
    this.journal = journal;

    this.viewState = new ViewState(this, saved);
    this.renderList = new RenderList(this);
    this.camera = new Camera(this, this.renderList, this.viewState, () => hooks.panelLayout(this));
    this.collaborators = new Collaborators(this, this.camera);
    this.store.subscribe(
      (now, before) => before.editing && !now.editing && this.series.endEditing(),
    );
    client.on("status", () => this.set(this.clientState()));
    client.on("undo", () => this.set(this.clientState()));
    client.on("meta", () => this.set(this.clientState()));
    this.canvas.onChange((changes) => this.#follow(changes));
    client.on("refused", ({ command, error, typed }) => {
      if (command.name !== "undo" && command.name !== "redo") this.#report(error);
      if (error.code !== "LIMIT_EXCEEDED") return;
      this.#hasHitLimit = true;
      setTimeout(() => {
        this.#hasHitLimit = false;
      });
      if (typed && typed.id === this.typed?.id) this.#stopTyping(error);
    });
    client.on("event", ({ type, payload }) => {
      if (type !== "Resynced" || payload.reason !== "reset") return;
      this.show(null);
      if (payload.cause) return;
      toast("The hub went back to an earlier state", {
        detail: "It may have been restored from a backup.",
        isError: true,
      });
    });
    client.on("redacted", () => {
      this.typed = null;
    });
  }

  /** Someone who is writing is left in peace by what ends meanwhile, such as an upload. */
  get isWriting(): boolean {
    return Boolean(this.state.editing || document.activeElement?.matches(TEXT_BOX));
  }

  /** It is aborted when the canvas is closed. */
  get signal(): AbortSignal {
    return this.#closing.signal;
  }

  close(): void {
    this.collaborators.leave();
    this.#closing.abort();
    this.journal.close();
    void this.client.close();
  }

  edit(id: string, field = "", isEdge = false): void {
    if (!this.state.mayEdit) return;
    this.pick(isEdge ? "edges" : "nodes", id);
    const node = isEdge ? undefined : this.canvas.nodes.get(id);
    if (node && traitsOf(node).editsInPlace === false) return;
    this.series.beginEditing();
    this.typedAhead = "";
    this.hasLeftAhead = false;
    if (this.typed?.id === id) this.typed = null;
    this.set({ editing: { id, field, isEdge } });
  }

  /** What was being edited is gone. */
  interrupt(): void {
    this.interruptedAt = performance.now();
    this.set({ editing: null });
    if (this.journal.isOwnChange) return;
    // A box also goes when a limit refuses its edit, which may be reported right after this.
    queueMicrotask(() => {
      if (!this.#hasHitLimit) toast("Someone deleted what you were editing", { isError: true });
    });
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
    const commands = [...given, ...this.#hooks.extraCommands(this, given)];
    const [first] = commands;
    if (!first) return;
    if (!this.state.mayEdit) {
      // A box that was being typed in commits as it goes away.
      journal.refused(given, this.state.pastVersion === null ? NO_ACCESS : IN_THE_PAST);
      return;
    }
    const command: Command = commands.length > 1 ? { name: "batch", payload: { commands } } : first;
    const answer = journal.own(() => client.execute(command, { series: this.series.current }));
    journal.wrote(given);
    await answer.catch((error: HubError) => {
      // Those of a client that has closed, or has changed hands, stay in the browser.
      const isOffered =
        !client.isClosed && error.code !== "CLOSED" && journal.refused(given, reasonFor(error));
      if (!isOffered) this.#report(error);
    });
  }

  /** Show a version of the past, read-only, or with null the present. */
  show(version: number | null): Promise<void> {
    if (version !== null) this.set({ editing: null });
    return this.canvas.show(version).catch(toastError("That version cannot be shown"));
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
    undoOrRedo(this, "undo");
  }

  redo(): void {
    undoOrRedo(this, "redo");
  }

  #follow(changes: Changes): void {
    if (this.canvas.version !== this.state.pastVersion) this.set(this.clientState());
    this.scene.refresh(changes.nodes.keys());
    if (changes.edges.size) this.scene.notify();
    const { nodes, edges } = this.canvas;
    const { selection, editing, isEmpty } = this.state;
    const lost = (kind: keyof CanvasSelection) =>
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

  /** Each further key would be refused too, and be offered back on its own. */
  #stopTyping(error: HubError): void {
    const box = document.activeElement;
    if (!(box instanceof HTMLElement && box.matches(TEXT_BOX))) return;
    this.interruptedAt = performance.now();
    box.blur();
    this.set({ editing: null });
    // A refused space leaves no offer to give the reason.
    toast("The hub takes no more typing here", { detail: reasonFor(error), isError: true });
  }

  #report(error: HubError): void {
    // A closed client has the whole page to say why, and an offer gives the reason too.
    if (this.#reported.has(error) || this.client.isClosed || this.journal.hasOffered(error)) return;
    this.#reported.add(error);
    toast("Your change was undone", { detail: reasonFor(error), isError: true });
  }
}
