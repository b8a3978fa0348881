// Follows what is typed in this tab until the hub has it, and offers its author what does not get
// there. It is written down beforehand: after a reload, a refusal alone could not bring a node back.

import {
  type CanvasNode,
  type Changes,
  type Client,
  type HubError,
  newId,
  type RedactedItem,
  type SingleCommand,
} from "@canvas-hub/client";
import { nameOf, traitsOf } from "../editor/nodeTraits.ts";
import type { Texts, Typed } from "./content.ts";
import { hasWords, typedIn, typedText } from "./content.ts";
import { DELETED, reasonFor } from "./reasons.ts";
import type { Unsaved } from "./store.ts";
import { keyOf, offer, removeUnsaved, storeUnsaved, unsavedIn, useUnsaved } from "./store.ts";

// What the hub confirms within this time is never written down.
const PAUSE_MS = 250;
const MAX_PENDING = 1000;
const MAX_LATE = 100;
const MAX_FIELD_NAMES = 100;

export const TEXT_BOX = "input:not([type=password]), textarea, .cm-content";

export class Journal {
  readonly #client: Client;
  readonly #pending = new Map<string, Unsaved>();
  readonly #unstored = new Set<string>();
  readonly #offered = new WeakSet<HubError>();
  readonly #stop = new AbortController();
  /** What was typed in the box that has the focus, even if the hub has it. */
  #current: { box: Element; item: Unsaved } | null = null;
  /** The last change that removed anything. A box commits its text after its node has gone. */
  #removal: Changes | null = null;
  #lastBox: HTMLInputElement | HTMLTextAreaElement | null = null;
  #isOwnChange = false;
  #timer = 0;

  /** Make it as soon as the client is there, as edits from before a reload are answered at once. */
  constructor(client: Client) {
    this.#client = client;
    this.adopt(client.identity.id);
    client.on("status", () => this.#settle());
    client.on("change", (changes) => this.#follow(changes));
    client.on("redacted", (items) => this.#forgetRedacted(items));
    client.on("refused", ({ command, error, typed }) => {
      const reason = reasonFor(error);
      const commands =
        command.name === "batch" ? command.payload.commands : [command as SingleCommand];
      const parts = typed
        ? [{ ...typedText(typed.id, typed.field, typed.text), refused: null }]
        : commands.flatMap((each) => {
            const found = typedIn(each, client.nodes);
            return found ? { ...found, refused: [each] } : [];
          });
      if (this.#refuse(parts, reason)) this.#offered.add(error);
    });
    client.waitClosed().catch(({ code }: HubError) => {
      // It is then kept like anything else that the workspace will never answer.
      if (code === "WORKSPACE_NOT_FOUND" && this.#current?.box === document.activeElement)
        storeUnsaved([this.#current.item]);
    });
    const options = { signal: this.#stop.signal };
    addEventListener("input", ({ target }) => this.#typedIn(target), options);
    addEventListener("pagehide", () => this.#store(), options);
    document.addEventListener("visibilitychange", () => this.#store(), options);
  }

  /** True while a change that this person made is being shown. */
  get isOwnChange(): boolean {
    return this.#isOwnChange;
  }

  /** Whether an offer tells its author of this refusal. */
  hasOffered(error: HubError): boolean {
    return this.#offered.has(error);
  }

  /** What `change` removes is removed on purpose. */
  own<Result>(change: () => Result): Result {
    this.#isOwnChange = true;
    try {
      return change();
    } finally {
      this.#isOwnChange = false;
    }
  }

  /** The client has taken on, or discarded, what this identity left in the browser. */
  adopt(holder: string): void {
    for (const item of unsavedIn(this.#client.meta.slug))
      if (item.reason === null && item.holder === holder) this.#pending.set(keyOf(item), item);
    this.#settle();
  }

  /** Call it once they show. */
  wrote(commands: SingleCommand[]): void {
    for (const command of commands) {
      const typed = typedIn(command, this.#client.nodes);
      if (typed) this.#note(this.#itemOf(typed, command));
    }
  }

  typed(id: string, field: string, text: string): void {
    const item = this.#itemOf(typedText(id, field, text));
    // The text reaches the node a batch later.
    const node = item.node && { ...item.node, data: { ...item.node.data, [field]: text } };
    this.#note({ ...item, node, name: node ? nameOf(node) : item.name });
  }

  /** Returns whether there was anything to offer. */
  refused(commands: SingleCommand[], reason: string): boolean {
    return this.#refuse(
      commands.flatMap((each) => typedIn(each, this.#client.nodes) ?? []),
      reason,
    );
  }

  /** Offers a text that has nowhere to go, as when its row or its item is gone. */
  offerText(name: string, text: string, reason = DELETED): void {
    offer([{ ...this.#itemOf({ kind: "other", id: newId(), texts: { text } }), name }], reason);
  }

  /** A box has gone from under its user. */
  lost(box: Element): void {
    if (box === this.#lastBox) this.offerText("", this.#lastBox.value);
  }

  close(): void {
    this.#store();
    this.#stop.abort();
  }

  #typedIn(box: EventTarget | null): void {
    if (box instanceof HTMLInputElement || box instanceof HTMLTextAreaElement) this.#lastBox = box;
  }

  #keyOf({ kind, id }: Pick<Typed, "kind" | "id">, reason: string | null = null): string {
    return keyOf({ workspace: this.#client.meta.slug, reason, kind, id });
  }

  /** What this tab has typed there and not seen confirmed, or is still typing. */
  #recent(subject: Pick<Typed, "kind" | "id">): Unsaved | undefined {
    const [key, current] = [this.#keyOf(subject), this.#current?.item];
    return this.#pending.get(key) ?? (current && keyOf(current) === key ? current : undefined);
  }

  #known(subject: Pick<Typed, "kind" | "id">): Unsaved | undefined {
    const { items } = useUnsaved.getState();
    const stored = items.get(this.#keyOf(subject)) ?? items.get(this.#keyOf(subject, DELETED));
    return this.#recent(subject) ?? stored;
  }

  /** With its node or edge as it shows, or else as it last did. */
  #itemOf(typed: Typed, command?: SingleCommand): Unsaved {
    const { meta, identity, nodes, edges } = this.#client;
    const known = this.#known(typed);
    const item: Unsaved = {
      name: "",
      at: Date.now(),
      ...known,
      ...typed,
      workspace: meta.slug,
      holder: identity.id,
      reason: null,
      refused: undefined,
    };
    if (typed.kind === "other") return item;
    if ((typed.kind === "node" ? nodes : edges).has(typed.id))
      return { ...item, ...this.#snapshotOf(typed), late: undefined };
    const late = [...(known?.late ?? []), ...(command ? [command] : [])].slice(-MAX_LATE);
    return { ...item, ...(known?.edges ? {} : this.#snapshotOf(typed)), late };
  }

  #snapshotOf({ kind, id }: Typed): Partial<Unsaved> {
    const [client, removal] = [this.#client, this.#removal];
    const nodeAt = (at: string | null): CanvasNode | undefined =>
      at === null ? undefined : (client.nodes.get(at) ?? removal?.nodes.get(at));
    if (kind === "edge") {
      const edge = client.edges.get(id) ?? removal?.edges.get(id);
      const ends = [edge?.source, edge?.target].flatMap((end) => nodeAt(end ?? null) ?? []);
      return edge ? { edges: [edge], name: ends.map(nameOf).join(" → ") } : {};
    }
    const node = nodeAt(id);
    if (!node) return {};
    const corner = { x: 0, y: 0 };
    const seen = new Set<CanvasNode>();
    for (let at = nodeAt(id); at && !seen.has(at); at = nodeAt(at.parent)) {
      seen.add(at);
      corner.x += at.x;
      corner.y += at.y;
    }
    const edges = client.nodes.has(id)
      ? [...client.edgesAt(id)].flatMap((each) => client.edges.get(each) ?? [])
      : [...(removal?.edges.values() ?? [])].flatMap((each) =>
          each?.source === id || each?.target === id ? [each] : [],
        );
    return { node: { ...node, corner }, edges, name: nameOf(node), version: client.version };
  }

  #note(added: Unsaved): void {
    const key = keyOf(added);
    const box = document.activeElement;
    const isSame = this.#current?.box === box && keyOf(this.#current.item) === key;
    const earlier = this.#pending.get(key) ?? (isSame ? this.#current?.item : undefined);
    const texts = { ...earlier?.texts, ...added.texts };
    const fieldNames = { ...earlier?.fieldNames, ...fieldNamesOf(added) };
    const item = { ...added, at: Date.now(), texts, fieldNames };
    if (box?.matches(TEXT_BOX)) this.#current = { box, item };
    if (this.#pending.size >= MAX_PENDING && !this.#pending.has(key)) return;
    this.#pending.set(key, item);
    this.#unstored.add(key);
    if (document.hidden || this.#client.isClosed) this.#store();
    else this.#timer ||= window.setTimeout(() => this.#store(), PAUSE_MS);
  }

  #refuse(parts: (Typed & Pick<Unsaved, "refused">)[], reason: string): boolean {
    const items = new Map<string, Unsaved>();
    for (const { refused, ...typed } of parts) {
      const key = this.#keyOf(typed);
      const earlier = items.get(key);
      const item = this.#itemOf({ ...typed, texts: { ...earlier?.texts, ...typed.texts } });
      items.set(key, { ...item, refused: refused && [...(earlier?.refused ?? []), ...refused] });
    }
    const isOffered = offer([...items.values()], reason);
    this.#forgetSaved();
    return isOffered;
  }

  /** An offer is needless once its words are on the canvas, as when someone else has restored them. */
  #forgetSaved(): void {
    const { status, meta, nodes } = this.#client;
    if (status !== "synced") return;
    const isSaved = ({ reason, kind, id, texts }: Unsaved) =>
      reason !== null && kind === "node" && hasWords(nodes.get(id), texts);
    removeUnsaved(unsavedIn(meta.slug).filter(isSaved));
  }

  /** Each has a copy of its item as it was. The client then refuses what is still waiting. */
  #forgetRedacted(items: RedactedItem[]): void {
    const keys = new Set(items.map(({ kind, id }) => `${kind} ${id}`));
    const isRedacted = ({ kind, id }: Pick<Typed, "kind" | "id">) => keys.has(`${kind} ${id}`);
    const withoutEdges = (item: Unsaved) => ({
      ...item,
      edges: item.edges?.filter(({ id }) => !isRedacted({ kind: "edge", id })),
    });
    const stored = unsavedIn(this.#client.meta.slug);
    removeUnsaved(stored.filter(isRedacted));
    storeUnsaved(stored.filter((it) => !isRedacted(it) && it.edges?.length).map(withoutEdges));
    for (const [key, item] of this.#pending) {
      if (isRedacted(item)) this.#pending.delete(key);
      else this.#pending.set(key, withoutEdges(item));
    }
    if (this.#current && isRedacted(this.#current.item)) this.#current = null;
    this.#removal = null;
  }

  #follow(changes: Changes): void {
    const { nodes, edges, isClosed } = this.#client;
    const gone = [
      ...[...changes.nodes.keys()].flatMap((id) => (nodes.has(id) ? [] : { kind: "node", id })),
      ...[...changes.edges.keys()].flatMap((id) => (edges.has(id) ? [] : { kind: "edge", id })),
    ] as Pick<Typed, "kind" | "id">[];
    if ([...changes.nodes.values()].includes(undefined)) this.#forgetSaved();
    if (!gone.length) return;
    this.#removal = changes;
    if (this.#current?.box !== document.activeElement) this.#current = null;
    // A client that closes takes its pending edits off the canvas, and the browser keeps them.
    if (this.#isOwnChange || isClosed) return;
    const lost = gone.flatMap((each) => this.#recent(each) ?? []);
    offer(lost, DELETED);
  }

  #settle(): void {
    if (this.#client.isClosed) this.#store();
    this.#forgetSaved();
    if (this.#client.status !== "synced" || !this.#pending.size) return;
    removeUnsaved([...this.#pending.values()]);
    this.#pending.clear();
    this.#unstored.clear();
  }

  #store(): void {
    clearTimeout(this.#timer);
    this.#timer = 0;
    if (this.#unstored.size)
      storeUnsaved([...this.#unstored].flatMap((key) => this.#pending.get(key) ?? []));
    this.#unstored.clear();
  }
}

/** They are noted while the field is there: by the time of a refusal it may be gone. */
function fieldNamesOf({ node, texts }: Unsaved): Texts {
  const { nameField } = node ? traitsOf(node) : {};
  const named = Object.keys(texts)
    .slice(0, MAX_FIELD_NAMES)
    .map((path) => [path, node && nameField?.(node, path.split("/").slice(1))]);
  return Object.fromEntries(named.filter(([, name]) => name));
}
