// Which document replaces which, and saying so.

import type { CanvasNode } from "@canvas-hub/client";
import { createStore } from "zustand";
import type { Editor } from "../../../plugin-api/index.ts";
import { blobHashOf, isSlug, listOf, mapOf, perEditor, textOf } from "../../../plugin-api/index.ts";
import { read } from "../reader.ts";

export const OFFLINE = "You are offline. Try again when you are back online.";

export interface RevisionRecord {
  /** The slugs of the revisions that it replaces, from the latest. */
  earlier: string[];
  isCompared: boolean;
  problem: string;
}

export function recordOf({ data }: CanvasNode): RevisionRecord {
  const { replaces, problem } = mapOf(data.revision);
  const entries = listOf(replaces).map(mapOf);
  return {
    earlier: entries.map(({ slug }) => slug).filter(isSlug),
    isCompared: entries.length > 0 && entries.every(({ places }) => places !== undefined),
    problem: textOf(problem),
  };
}

/** The latest revision among these documents that replaces this one. */
export function successorOf(documents: CanvasNode[], slug: string): CanvasNode | undefined {
  const replaced = new Set(documents.flatMap((each) => recordOf(each).earlier));
  return documents.find(
    (each) => recordOf(each).earlier.includes(slug) && !replaced.has(textOf(each.data.slug)),
  );
}

/** Two revisions often have one name, and then only their slugs differ. */
export function titleOf(name: string, slug: string, otherName: string): string {
  return name === otherName ? `the earlier “${name}” (${slug})` : `“${name}”`;
}

/** The slugs of what was dropped in this tab, until the user has said whether it is a revision. */
export const droppedOf = perEditor(() => createStore<string[]>(() => []));

export function setOffered(editor: Editor, slug: string, isOffered: boolean): void {
  const others = droppedOf(editor)
    .getState()
    .filter((each) => each !== slug);
  droppedOf(editor).setState(isOffered ? [...others, slug] : others, true);
}

export function review(editor: Editor, slug: string): void {
  read(editor, { slug, review: slug });
}

export async function markAsRevision(
  editor: Editor,
  node: CanvasNode,
  replaces: string,
): Promise<void> {
  if (editor.state.status === "offline") throw new Error(OFFLINE);
  const options = { name: node.label || textOf(node.data.slug), replaces, wait: false };
  const { slug } = await editor.client.documents.ingest({ hash: blobHashOf(node) ?? "" }, options);
  setOffered(editor, slug, false);
  review(editor, slug);
}
