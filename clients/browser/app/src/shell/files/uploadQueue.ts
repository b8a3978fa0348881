// Files on their way to the canvas, one at a time and in the order given.

import { newId } from "@canvas-hub/client";
import { createStore } from "zustand";
import type { Editor } from "../editor/editor.ts";
import type { Point, Rect } from "../editor/geometry.ts";
import { centerOf, overlap, padded } from "../editor/geometry.ts";
import { perEditor } from "../editor/perEditor.ts";
import { errorMessage } from "../hub.ts";
import type { Size } from "../registry/fileDrops.ts";
import { fileDropFor, fileDrops } from "../registry/fileDrops.ts";
import { typeOf } from "../registry/nodeTypes.ts";
import { formatSize } from "../ui/format.ts";
import { toast } from "../ui/Toasts.tsx";
import { decodeText } from "./decode.ts";

export interface Upload {
  id: string;
  file: File;
  /** The share that is uploaded; null while it waits its turn. */
  sent: number | null;
  stop: AbortController;
}

export interface FileProblem {
  id: string;
  title: string;
  detail: string;
}

/** Where the middle of the next file should go. Unless it was aimed there, it steps around nodes. */
interface Placement extends Point {
  isAimed: boolean;
}

const MAX_WAITING = 50;
const MAX_PROBLEMS = 4 * MAX_WAITING;

const GAP = 32;
const MAX_STEPS_ASIDE = 20;

class UploadQueue {
  readonly store = createStore(() => ({ uploads: [] as Upload[], problems: [] as FileProblem[] }));
  readonly #editor: Editor;
  #queue = Promise.resolve();

  constructor(editor: Editor) {
    this.#editor = editor;
    editor.signal.addEventListener("abort", () => {
      for (const { stop } of this.store.getState().uploads) stop.abort();
    });
  }

  get isBusy(): boolean {
    return this.store.getState().uploads.length > 0;
  }

  add(files: File[], at: Point, isAimed = false): void {
    const refusal = this.#refusalOf(files);
    if (refusal) {
      toast("Nothing was added", { detail: refusal, isError: true });
      return;
    }
    const placement = { ...at, isAimed };
    for (const file of files) {
      const upload = { id: newId(), file, sent: null, stop: new AbortController() };
      const { signal } = upload.stop;
      const unlist = () => this.#list((all) => all.filter(({ id }) => id !== upload.id));
      signal.addEventListener("abort", unlist);
      this.#list((all) => [...all, upload]);
      this.#queue = this.#queue
        .then(() => this.#take(upload, placement))
        .catch((error) => {
          if (!signal.aborted) this.#report(`“${file.name}” was not added`, errorMessage(error));
        })
        .finally(unlist);
    }
  }

  dismiss(read: FileProblem[]): void {
    this.store.setState(({ problems }) => ({
      problems: problems.filter((each) => !read.includes(each)),
    }));
  }

  #report(title: string, detail: string): void {
    const { problems } = this.store.getState();
    const others = problems.filter((each) => each.title !== title || each.detail !== detail);
    this.store.setState({
      problems: [...others, { id: newId(), title, detail }].slice(-MAX_PROBLEMS),
    });
  }

  #refusalOf(files: File[]): string | undefined {
    const { mayEdit, pastVersion, status } = this.#editor.state;
    if (pastVersion !== null)
      return "You are viewing an earlier version. Choose “Back to now” first.";
    if (!mayEdit) return "You have read-only access to this workspace.";
    if (status === "offline") return "You are offline. Add files when you are back online.";
    if (this.store.getState().uploads.length + files.length > MAX_WAITING)
      return `Add up to ${MAX_WAITING} files at a time.`;
  }

  #list(change: (uploads: Upload[]) => Upload[]): void {
    this.store.setState(({ uploads }) => ({ uploads: change(uploads) }));
  }

  async #take(upload: Upload, placement: Placement): Promise<void> {
    const { file, stop } = upload;
    const limit = this.#editor.client.limits.max_blob_bytes;
    stop.signal.throwIfAborted();
    if (file.size > limit)
      throw new Error(
        `the file is ${formatSize(file.size)}, and this hub accepts up to ${formatSize(limit)}`,
      );
    const start = await file
      .slice(0, 1024)
      .arrayBuffer()
      .then((bytes) => decodeText(new Uint8Array(bytes)))
      .catch(() => Promise.reject(new Error("it cannot be read, and may be a folder")));
    const drop = fileDropFor(file, start);
    if (!drop) throw new Error(`the canvas takes ${acceptedFiles()}`);
    const editor = this.#editor;
    const droppedAt = placement.isAimed ? { x: placement.x, y: placement.y } : null;
    await drop.add({
      editor,
      file,
      droppedAt,
      signal: stop.signal,
      cancel: () => stop.abort(),
      text: async () => decodeText(new Uint8Array(await file.arrayBuffer())),
      upload: (mediaType = file.type || "application/octet-stream") =>
        this.#upload(upload, mediaType),
      warn: (title, detail) => this.#report(title, detail),
      place: (size) => nextPlace(editor, placement, size),
      show: (node, isInSight = false) => this.#show(node, isInSight),
    });
    placement.isAimed = false;
  }

  #upload({ id, file, stop }: Upload, mediaType: string) {
    const show = (sent: number) =>
      this.#list((all) => all.map((each) => (each.id === id ? { ...each, sent } : each)));
    show(0);
    return this.#editor.client.upload(file, {
      mediaType,
      signal: stop.signal,
      onProgress: ({ done, total }) => show(done / (total || 1)),
    });
  }

  #show(node: string, isInSight: boolean): void {
    const editor = this.#editor;
    if (editor.isWriting) return;
    if (editor.canvas.nodes.has(node)) editor.select([node]);
    if (!isInSight) editor.camera.panTo(node);
  }
}

export const uploadsOf = perEditor((editor) => new UploadQueue(editor));

/** Each goes to the file drop that accepts it. Unless `isAimed`, they keep clear of other nodes. */
export function addFiles(editor: Editor, files: File[], at: Point, isAimed = false): void {
  uploadsOf(editor).add(files, at, isAimed);
}

/** Opens the browser's file chooser, and adds the chosen files to the canvas. */
export function chooseFiles(editor: Editor): void {
  const at = editor.camera.focus;
  const input = Object.assign(document.createElement("input"), {
    type: "file",
    multiple: true,
    accept: fileDrops.flatMap(({ accept }) => accept).join(),
    onchange: () => addFiles(editor, [...(input.files ?? [])], at),
  });
  input.click();
}

function acceptedFiles(): string {
  const kinds = fileDrops.map(({ title, accept }) => {
    const formats = accept.map((each) => each.replace(/^.*[./]|\+xml$/g, "").toUpperCase());
    const listed = [...new Set(formats)].join(", ");
    return title.startsWith(listed) ? title : `${title} (${listed})`;
  });
  return new Intl.ListFormat("en-GB").format(kinds);
}

/** A place for the next file, along a row to the right. */
function nextPlace({ scene }: Editor, placement: Placement, { width, height }: Size): Rect {
  const rect = { x: placement.x - width / 2, y: placement.y - height / 2, width, height };
  const others = [...scene.boxes.values()].filter(({ node }) => !typeOf(node).isContainer);
  for (let step = 0; !placement.isAimed && step < MAX_STEPS_ASIDE; step++) {
    const obstacle = others.find((box) => overlap(padded(box, GAP / 2), rect));
    if (!obstacle) break;
    rect.x = obstacle.x + obstacle.width + GAP;
  }
  Object.assign(placement, centerOf(rect), { isAimed: false });
  return { ...rect, x: Math.round(rect.x), y: Math.round(rect.y) };
}
