// Typed content that the hub does not have. It is in localStorage, which a closing page can still
// write to, under one key for each node or edge, so that tabs do not overwrite each other's.

import type { CanvasEdge, CanvasNode, SingleCommand } from "@canvas-hub/client";
import { create } from "zustand";
import type { Point } from "../editor/geometry.ts";
import { HUB_URL } from "../hub.ts";
import type { Typed } from "./content.ts";

export interface Unsaved extends Typed {
  workspace: string;
  /** The identity that typed it. */
  holder: string;
  /** What to call the node or edge. */
  name: string;
  /** Why it was not saved. Null while the hub has yet to answer. */
  reason: string | null;
  at: number;
  /** The node as its author last saw it, and its corner on the canvas. */
  node?: CanvasNode & { corner: Point };
  /** That node's edges, or the edge itself. */
  edges?: CanvasEdge[];
  /** Edits made after it had gone, which `node` and `edges` lack. */
  late?: SingleCommand[];
}

const FORMAT = 1;
const PREFIX = `canvas-hub.unsaved.${FORMAT} ${HUB_URL.pathname} `;
const MAX_KEPT = 2000;
// Browsers give an origin about five million characters.
const MAX_LENGTH = 1_000_000;

export function keyOf(item: Pick<Unsaved, "workspace" | "reason" | "kind" | "id">): string {
  const state = item.reason === null ? "pending" : "refused";
  return `${PREFIX}${item.workspace} ${state} ${item.kind} ${item.id}`;
}

function read(key: string): Unsaved | undefined {
  try {
    const found = JSON.parse(localStorage.getItem(key) ?? "");
    return found.texts && keyOf(found) === key ? found : undefined;
  } catch {
    return undefined;
  }
}

function readAll(): Map<string, Unsaved> {
  try {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
    return new Map(keys.flatMap((key) => read(key) ?? []).map((each) => [keyOf(each), each]));
  } catch {
    return new Map(); // The browser denies this page its storage.
  }
}

/** Where there is no room for the whole node, the words alone are kept. */
function write(key: string, item: Unsaved): boolean {
  const whole = JSON.stringify(item);
  const words = JSON.stringify({ ...item, node: undefined, edges: undefined, late: undefined });
  return (whole.length > MAX_LENGTH ? [words] : [whole, words]).some((text) => {
    try {
      localStorage.setItem(key, text);
      return true;
    } catch {
      return false;
    }
  });
}

interface State {
  items: ReadonlyMap<string, Unsaved>;
  /** The keys of those that the browser would not store. */
  volatile: ReadonlySet<string>;
}

export const useUnsaved = create<State>(() => ({ items: readAll(), volatile: new Set() }));

export function keep(added: Unsaved[]): void {
  const state = useUnsaved.getState();
  const [items, volatile] = [new Map(state.items), new Set(state.volatile)];
  for (const item of added) {
    const key = keyOf(item);
    items.set(key, item);
    if (write(key, item)) volatile.delete(key);
    else volatile.add(key);
  }
  useUnsaved.setState({ items, volatile });
  if (items.size <= MAX_KEPT) return;
  // A pending one goes first, as the SDK has its edit too.
  const rank = ({ reason }: Unsaved) => Number(reason !== null);
  const byWorth = [...items.values()].sort((a, b) => rank(a) - rank(b) || a.at - b.at);
  forget(byWorth.slice(0, -MAX_KEPT));
}

export function forget(gone: Unsaved[]): void {
  const state = useUnsaved.getState();
  const keys = gone.map(keyOf).filter((key) => state.items.has(key));
  if (!keys.length) return;
  const [items, volatile] = [new Map(state.items), new Set(state.volatile)];
  for (const key of keys) {
    items.delete(key);
    volatile.delete(key);
    if (read(key)) localStorage.removeItem(key);
  }
  useUnsaved.setState({ items, volatile });
}

export function unsavedIn(workspace: string): Unsaved[] {
  return [...useUnsaved.getState().items.values()].filter((each) => each.workspace === workspace);
}

/** Offers these to their author, each together with what is on offer for its node already. */
export function offer(refused: Unsaved[], reason: string): void {
  const { items } = useUnsaved.getState();
  const offers = refused.flatMap((item) => {
    const earlier = items.get(keyOf({ ...item, reason }));
    const texts = { ...earlier?.texts, ...item.texts };
    const { node = earlier?.node, edges = earlier?.edges, late = earlier?.late } = item;
    const name = item.name || (earlier?.name ?? "");
    const hasWords = Object.values(texts).some((text) => text.trim());
    return hasWords
      ? [{ ...item, name, reason: earlier?.reason ?? reason, texts, node, edges, late }]
      : [];
  });
  if (!offers.length) return;
  keep(offers);
  forget(repeatsIn(unsavedIn((offers[0] as Unsaved).workspace)));
}

/** A box that vanishes is offered as a bare text, which the refusal of its edit may have too. */
function repeatsIn(items: Unsaved[]): Unsaved[] {
  const offers = items.filter(({ reason }) => reason !== null);
  return offers.filter(
    ({ kind, texts: { text = "" } }, at) =>
      kind === "other" &&
      text !== "" &&
      offers.some(
        (other, place) =>
          (other.kind !== "other" || place < at) && Object.values(other.texts).includes(text),
      ),
  );
}

/** What was still on its way to a workspace that is gone will never be answered. */
export function abandon(workspace: string, reason: string): void {
  const pending = unsavedIn(workspace).filter((each) => each.reason === null);
  offer(pending, reason);
  forget(pending);
}

addEventListener("storage", ({ key }) => {
  if (!key?.startsWith(PREFIX)) return;
  const [items, item] = [new Map(useUnsaved.getState().items), read(key)];
  if (item) items.set(key, item);
  else items.delete(key);
  useUnsaved.setState({ items });
});
