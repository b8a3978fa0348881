// Typed content that the hub does not have. It is in localStorage, which a closing page can still
// write to, under one key for each node or edge, so that tabs do not overwrite each other's.

import type { CanvasEdge, CanvasNode, SingleCommand } from "@canvas-hub/client";
import { newId } from "@canvas-hub/client";
import { create } from "zustand";
import type { Point } from "../editor/geometry.ts";
import { HUB_URL } from "../hub.ts";
import type { Texts, Typed } from "./content.ts";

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
  /** The version of the canvas that `node` was seen at. */
  version?: number;
  /** The refused commands, in order. Null if they do not hold all that was typed. */
  refused?: SingleCommand[] | null;
  /** What to call the fields of `texts`, where their node's type has names for them. */
  fieldNames?: Texts;
}

const FORMAT = 1;
const PREFIX = `canvas-hub.unsaved.${FORMAT} ${HUB_URL.pathname} `;
const MAX_KEPT = 2000;
const MAX_COMMANDS = 1000;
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
  const words = JSON.stringify({
    ...item,
    node: undefined,
    edges: undefined,
    late: undefined,
    refused: null,
  });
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

export function storeUnsaved(added: Unsaved[]): void {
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
  removeUnsaved(byWorth.slice(0, -MAX_KEPT));
}

export function removeUnsaved(gone: Unsaved[]): void {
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
export function offer(refused: Unsaved[], reason: string): boolean {
  const { items } = useUnsaved.getState();
  const offers = refused
    .flatMap((item): Unsaved[] => {
      const earlier = items.get(keyOf({ ...item, reason }));
      if (!earlier) return [{ ...item, reason }];
      const { node = earlier.node, edges = earlier.edges, late = earlier.late } = item;
      const joined = {
        ...item,
        node,
        edges,
        late,
        name: item.name || earlier.name,
        reason: earlier.reason,
        texts: { ...earlier.texts, ...item.texts },
        fieldNames: { ...earlier.fieldNames, ...item.fieldNames },
        refused: joinedCommands(earlier.refused, item.refused),
      };
      const texts = replacedTexts(earlier, item);
      const { workspace, holder, name, at, fieldNames } = earlier;
      return [
        joined,
        {
          kind: "other",
          id: newId(),
          workspace,
          holder,
          name,
          at,
          fieldNames,
          texts,
          reason: earlier.reason,
        },
      ];
    })
    .filter(({ texts }) => Object.values(texts).some((text) => text.trim()));
  if (!offers.length) return false;
  storeUnsaved(offers);
  removeUnsaved(repeatsIn(unsavedIn((offers[0] as Unsaved).workspace)));
  return true;
}

/** The texts on offer that later typing would replace without continuing them. They stay on offer. */
function replacedTexts(earlier: Unsaved, later: Unsaved): Texts {
  // Refusals of one spell of typing have one time, and the last of them has its final text.
  if (later.at <= earlier.at) return {};
  const isReplaced = ([path, text]: [string, string]) =>
    later.texts[path]?.includes(text) === false;
  return Object.fromEntries(Object.entries(earlier.texts).filter(isReplaced));
}

function joinedCommands(
  earlier: Unsaved["refused"],
  later: Unsaved["refused"],
): Unsaved["refused"] {
  if (earlier === null || later === null) return null;
  const all = [...(earlier ?? []), ...(later ?? [])];
  return all.length > MAX_COMMANDS ? null : all;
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
export function offerPending(workspace: string, reason: string): void {
  const pending = unsavedIn(workspace).filter((each) => each.reason === null);
  offer(pending, reason);
  removeUnsaved(pending);
}

addEventListener("storage", ({ key }) => {
  if (!key?.startsWith(PREFIX)) return;
  const [items, item] = [new Map(useUnsaved.getState().items), read(key)];
  if (item) items.set(key, item);
  else items.delete(key);
  useUnsaved.setState({ items });
});
