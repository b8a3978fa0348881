import type { StoredBlob } from "@canvas-hub/client";
import type { Editor } from "../editor/editor.ts";
import type { Point, Rect } from "../editor/geometry.ts";

export interface Size {
  width: number;
  height: number;
}

/** A file that was dropped, pasted or chosen, and the means to put it on the canvas. */
export interface DroppedFile {
  editor: Editor;
  file: File;
  /** It is aborted if the user cancels, or the canvas closes. */
  signal: AbortSignal;
  /** Where on the canvas it was dropped. Null if it was not, or if another file has that place. */
  droppedAt: Point | null;
  cancel(): void;
  /** Its text, whether that is in UTF-8, UTF-16 or Windows-1252. */
  text(): Promise<string>;
  /** Stores it on the hub, and shows the progress. */
  upload(mediaType?: string): Promise<StoredBlob>;
  /** Lists a problem with a file that was added all the same, until the user dismisses it. */
  warn(title: string, detail: string): void;
  /** Finds room for a node of this size. Each call gives the next place along a row. */
  place(size: Size): Rect;
  /** Selects a node and brings it into view, unless the user is typing. */
  show(node: string, isInSight?: boolean): void;
}

export interface FileDrop {
  /** What it takes, in the plural, such as "pictures". */
  title: string;
  /** Endings of file names, such as ".csv", and media types. The longest match wins. */
  accept: string[];
  /** Recognises a file by the text of its first kilobyte, and its name. */
  matchesContent?(start: string, name: string): boolean;
  /** The message of an error that it throws is shown to the user. */
  add(dropped: DroppedFile): Promise<void> | void;
}

export const fileDrops: FileDrop[] = [];

export function fileDropFor(
  { name, type }: Pick<File, "name" | "type">,
  start: string,
): FileDrop | undefined {
  const matches = (each: string) =>
    each === type || name.toLowerCase().endsWith(each.toLowerCase());
  const [longest] = fileDrops
    .flatMap((drop) => drop.accept.filter(matches).map(({ length }) => ({ drop, length })))
    .sort((one, other) => other.length - one.length);
  return fileDrops.find((drop) => drop.matchesContent?.(start, name)) ?? longest?.drop;
}
