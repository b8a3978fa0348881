import { Emitter, type Unsubscribe } from "./emitter.ts";
import type { Moment, PastState } from "./history.ts";
import type { CanvasEdge, CanvasNode } from "./types.ts";
import { isEqual } from "./values.ts";
import type { Changes } from "./visible-state.ts";
import { Workspace } from "./workspace.ts";
import type { WorkspaceSession } from "./workspace-session.ts";

/** A read-only canvas like a `Client`'s, which shows either the present or an earlier moment. */
export class Viewer {
  /** The version that is shown, or null for the present. */
  version: number | null = null;
  readonly close: Unsubscribe;
  readonly #present: Workspace;
  readonly #fetch: (moment: Moment) => Promise<PastState>;
  readonly #listeners = new Emitter<{ change: Changes }>();
  readonly #nodeListeners = new Emitter<Record<string, CanvasNode | undefined>>();
  readonly #edgeListeners = new Emitter<Record<string, CanvasEdge | undefined>>();
  #shown: Workspace;
  #wanted: Moment | null = null;
  #loading: Promise<void> | null = null;

  constructor(session: WorkspaceSession, fetch: (moment: Moment) => Promise<PastState>) {
    this.#shown = this.#present = session.view.shown;
    this.#fetch = fetch;
    const stops = [
      session.listeners.on("change", (changes) => this.version === null && this.#emit(changes)),
      session.listeners.on("redacted", () => this.show(null)),
    ];
    this.close = () => {
      for (const stop of stops) stop();
    };
  }

  get nodes(): ReadonlyMap<string, CanvasNode> {
    return this.#shown.nodes;
  }

  get edges(): ReadonlyMap<string, CanvasEdge> {
    return this.#shown.edges;
  }

  childrenOf(id: string | null): ReadonlySet<string> {
    return this.#shown.childrenOf(id);
  }

  edgesAt(id: string): ReadonlySet<string> {
    return this.#shown.edgesAt(id);
  }

  /** The listener is also called whenever `version` changes, even if no node or edge differs. */
  onChange(listener: (changes: Changes) => void): Unsubscribe {
    return this.#listeners.on("change", listener);
  }

  onNode(id: string, listener: (node: CanvasNode | undefined) => void): Unsubscribe {
    return this.#nodeListeners.on(id, listener);
  }

  onEdge(id: string, listener: (edge: CanvasEdge | undefined) => void): Unsubscribe {
    return this.#edgeListeners.on(id, listener);
  }

  /** Show a moment, or the present if null. If you call it rapidly, only the latest is fetched. */
  async show(moment: Moment | null): Promise<void> {
    this.#wanted = moment;
    if (moment === null) return this.#switchTo(this.#present, null);
    this.#loading ??= this.#loadWanted();
    return this.#loading;
  }

  async #loadWanted(): Promise<void> {
    try {
      for (let reached: Moment | null = null; this.#wanted !== null && this.#wanted !== reached; ) {
        reached = this.#wanted;
        const { nodes, edges, version } = await this.#fetch(reached);
        if (this.#wanted === null) return;
        this.#switchTo(
          new Workspace(reusing(this.nodes, nodes), reusing(this.edges, edges)),
          version,
        );
      }
    } finally {
      this.#loading = null;
    }
  }

  #switchTo(next: Workspace, version: number | null): void {
    const old = this.#shown;
    [this.#shown, this.version] = [next, version];
    if (old === next) return;
    this.#emit({ nodes: replaced(old.nodes, next.nodes), edges: replaced(old.edges, next.edges) });
  }

  #emit(changes: Changes): void {
    for (const id of changes.nodes.keys()) this.#nodeListeners.emit(id, this.nodes.get(id));
    for (const id of changes.edges.keys()) this.#edgeListeners.emit(id, this.edges.get(id));
    this.#listeners.emit("change", changes);
  }
}

/** So that an item keeps its identity for as long as it keeps its value. */
function reusing<Item extends { id: string }>(
  shown: ReadonlyMap<string, Item>,
  fresh: Record<string, Item>,
): Item[] {
  return Object.values(fresh).map((item) =>
    isEqual(shown.get(item.id), item) ? (shown.get(item.id) as Item) : item,
  );
}

function replaced<Item>(old: ReadonlyMap<string, Item>, fresh: ReadonlyMap<string, Item>) {
  const ids = [...old.keys(), ...fresh.keys()].filter((id) => old.get(id) !== fresh.get(id));
  return new Map(ids.map((id) => [id, old.get(id)]));
}
