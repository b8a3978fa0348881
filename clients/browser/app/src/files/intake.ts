// Files on their way to the canvas, one at a time and in the order given.

import { type AddedNotebook, HubError, newId } from "@canvas-hub/client";
import { createStore } from "zustand";
import type { Editor } from "../canvas/editor.ts";
import { additionOf } from "../canvas/edits.ts";
import { centerOf, overlap, type Point, padded } from "../canvas/geometry.ts";
import { sentenceOf } from "../hub.ts";
import { typeOf } from "../nodes/registry.ts";
import { NOTEBOOK_SIZE } from "../notebooks/cells.ts";
import { MODEL_WIDTH } from "../simulation/variables.ts";
import { failure, toast } from "../ui/Toasts.tsx";
import { sizeOf } from "../ui/words.ts";
import { openDesk } from "../workflows/desk.ts";
import { importWorkflow } from "../workflows/files.ts";

export interface Arrival {
  id: string;
  file: File;
  /** The share that is uploaded; null while it waits its turn. */
  sent: number | null;
  stop: AbortController;
}

export interface PasswordRequest {
  name: string;
  /** Rejects if the password is wrong, and may then be called again. */
  attempt(password: string): Promise<void>;
  cancel(): void;
}

interface IntakeState {
  arrivals: Arrival[];
  locked: PasswordRequest | null;
}

/** Where the middle of the next file should go. Unless it was aimed there, it steps around nodes. */
interface Spot extends Point {
  isAimed: boolean;
}

type Size = { width: number; height: number };

const PDF = "application/pdf";
const IMAGES = ["image/png", "image/jpeg", "image/gif", "image/webp", "image/svg+xml"];
const TABLES = [".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"];
const MAX_WAITING = 50;
const DOCUMENT_SIZE = { width: 220, height: 300 };
const TABLE_SIZE = { width: 480, height: 320 };
const MODEL_SIZE = { width: MODEL_WIDTH, height: 420 };
const IMAGE_SIDE = { least: 96, most: 420, unknown: 240 };
const GAP = 32;
const MAX_STEPS_ASIDE = 20;

export class Intake {
  readonly store = createStore<IntakeState>(() => ({ arrivals: [], locked: null }));
  readonly #editor: Editor;
  #queue = Promise.resolve();

  constructor(editor: Editor) {
    this.#editor = editor;
  }

  get isBusy(): boolean {
    return this.store.getState().arrivals.length > 0;
  }

  /** Opens the browser's file chooser. */
  choose(): void {
    const at = this.#editor.camera.focus;
    const input = Object.assign(document.createElement("input"), {
      type: "file",
      multiple: true,
      accept: [PDF, ".pdf", ".json", ".ipynb", ".fmu", ...TABLES, ...IMAGES].join(),
      onchange: () => this.add([...(input.files ?? [])], at),
    });
    input.click();
  }

  add(files: File[], at: Point, isAimed = false): void {
    const refusal = this.#refusalOf(files);
    if (refusal) {
      toast("Nothing was added", { detail: refusal, isError: true });
      return;
    }
    const spot = { ...at, isAimed };
    for (const file of files) {
      const arrival = { id: newId(), file, sent: null, stop: new AbortController() };
      const { signal } = arrival.stop;
      const unlist = () => this.#list((all) => all.filter(({ id }) => id !== arrival.id));
      signal.addEventListener("abort", unlist);
      this.#list((all) => [...all, arrival]);
      this.#queue = this.#queue
        .then(() => this.#take(arrival, spot))
        .catch((error) => void (signal.aborted || failure(`“${file.name}” was not added`)(error)))
        .finally(unlist);
    }
  }

  close(): void {
    for (const { stop } of this.store.getState().arrivals) stop.abort();
  }

  #refusalOf(files: File[]): string | undefined {
    const { mayEdit, past, status } = this.#editor.state;
    if (past !== null) return "Go back to the present first.";
    if (!mayEdit) return "You may only read this workspace.";
    if (status === "offline") return "Files can be added when the hub is back.";
    if (this.store.getState().arrivals.length + files.length > MAX_WAITING)
      return `Add up to ${MAX_WAITING} files at a time.`;
  }

  #list(change: (arrivals: Arrival[]) => Arrival[]): void {
    this.store.setState(({ arrivals }) => ({ arrivals: change(arrivals) }));
  }

  async #take(arrival: Arrival, spot: Spot): Promise<void> {
    const { file, stop } = arrival;
    const limit = this.#editor.client.limits.max_blob_bytes;
    stop.signal.throwIfAborted();
    if (file.size > limit)
      throw new Error(`it has ${sizeOf(file.size)}, and this hub takes up to ${sizeOf(limit)}`);
    const start = await file
      .slice(0, 1024)
      .text()
      .catch(() => Promise.reject(new Error("it cannot be read, and may be a folder")));
    if (IMAGES.includes(file.type)) await this.#takeImage(arrival, spot);
    else if (file.type === PDF || /\.pdf$/i.test(file.name) || start.startsWith("%PDF-"))
      await this.#takeDocument(arrival, spot);
    else if (/\.ipynb$/i.test(file.name)) await this.#takeNotebook(arrival, spot);
    else if (/\.fmu$/i.test(file.name)) await this.#takeModel(arrival, spot);
    else if (/\.json$/i.test(file.name)) await this.#takeWorkflow(arrival, spot);
    else if (TABLES.some((ending) => file.name.toLowerCase().endsWith(ending)))
      await this.#takeTable(arrival, spot);
    else
      throw new Error(
        "the canvas takes PDFs, tables in CSV, TSV or .xlsx, notebooks, FMUs, workflows in JSON, and pictures in PNG, JPEG, GIF, WebP or SVG",
      );
  }

  #upload({ id, file, stop }: Arrival, mediaType: string) {
    const show = (sent: number) =>
      this.#list((all) => all.map((each) => (each.id === id ? { ...each, sent } : each)));
    show(0);
    return this.#editor.client.upload(file, {
      mediaType,
      signal: stop.signal,
      onProgress: ({ done, total }) => show(done / (total || 1)),
    });
  }

  async #takeImage(arrival: Arrival, spot: Spot): Promise<void> {
    const editor = this.#editor;
    const { file } = arrival;
    const size = await fittedSizeOf(file);
    const { hash } = await this.#upload(arrival, file.type);
    if (!editor.state.mayEdit) throw new Error("the canvas cannot be edited just now");
    const fields = { label: file.name.toWellFormed(), data: { blob: hash, media_type: file.type } };
    const { isAimed } = spot;
    const middle = claim(editor, spot, size);
    const addition = additionOf(editor, typeOf({ node_type: "image" }), middle, {
      ...size,
      ...fields,
    });
    editor.run([addition]);
    this.#show(addition.payload.id, isAimed);
  }

  async #takeDocument(arrival: Arrival, spot: Spot): Promise<void> {
    const editor = this.#editor;
    const { client } = editor;
    const blob = await this.#upload(arrival, PDF);
    const { signal } = arrival.stop;
    const name = arrival.file.name.toWellFormed();
    const { isAimed } = spot;
    const corner = claimCorner(editor, spot, DOCUMENT_SIZE);
    const ingest = async (password?: string) => {
      const before = new Set(client.nodes.keys());
      const options = { name, password, ...corner, wait: false, signal };
      const { node } = await client.documents.ingest(blob, options);
      if (node === null) return;
      if (before.has(node)) toast(`“${name}” is on the canvas already`);
      this.#show(node, isAimed && !before.has(node));
    };
    await ingest().catch((error) => {
      if (!(error instanceof HubError && error.code === "PASSWORD_REQUIRED")) throw error;
      return this.#unlock(arrival, ingest);
    });
  }

  async #takeWorkflow({ file, stop }: Arrival, spot: Spot): Promise<void> {
    const editor = this.#editor;
    const at = spot.isAimed ? { x: spot.x, y: spot.y } : null;
    spot.isAimed = false;
    const workflow = await importWorkflow(editor, file, at, stop.signal);
    if (editor.isWriting || !editor.canvas.nodes.has(workflow)) return;
    editor.select([workflow]);
    openDesk(editor, { workflow });
    editor.camera.fit([workflow]);
  }

  async #takeNotebook(arrival: Arrival, spot: Spot): Promise<void> {
    const editor = this.#editor;
    const { hash } = await this.#upload(arrival, "application/x-ipynb+json");
    const input = {
      blob: hash,
      name: arrival.file.name.toWellFormed(),
      ...claimCorner(editor, spot, NOTEBOOK_SIZE),
    };
    const { signal } = arrival.stop;
    const made = await editor.client.call<AddedNotebook>("notebooks.import", input, { signal });
    await editor.client.waitForVersion(made.version);
    this.#show(made.notebook, false);
  }

  async #takeModel(arrival: Arrival, spot: Spot): Promise<void> {
    const editor = this.#editor;
    const blob = await this.#upload(arrival, "application/zip");
    const { model } = await editor.client.simulation.upload(blob, {
      name: arrival.file.name,
      ...claimCorner(editor, spot, MODEL_SIZE),
      signal: arrival.stop.signal,
    });
    this.#show(model, false);
  }

  async #takeTable(arrival: Arrival, spot: Spot): Promise<void> {
    const editor = this.#editor;
    const { name, type } = arrival.file;
    const blob = await this.#upload(arrival, type || "application/octet-stream");
    const { node, warnings } = await editor.client.tables.importFile(blob, {
      name,
      ...claimCorner(editor, spot, TABLE_SIZE),
      signal: arrival.stop.signal,
    });
    this.#show(node, false);
    if (warnings.length)
      toast(`Check the table from “${name}”`, {
        detail: warnings.map((each) => sentenceOf(each)).join(" "),
        isError: true,
      });
  }

  #show(node: string, isInSight: boolean): void {
    const editor = this.#editor;
    if (editor.isWriting) return;
    if (editor.canvas.nodes.has(node)) editor.select([node]);
    if (!isInSight) editor.camera.bringIn(node);
  }

  #unlock({ file, stop }: Arrival, ingest: (password: string) => Promise<void>): Promise<void> {
    return new Promise<void>((resolve) => {
      stop.signal.addEventListener("abort", () => resolve());
      const attempt = (password: string) => ingest(password).then(resolve);
      this.store.setState({ locked: { name: file.name, attempt, cancel: () => stop.abort() } });
    }).finally(() => this.store.setState({ locked: null }));
  }
}

/** The middle of a place for the next file, along a row to the right. */
function claim({ scene }: Editor, spot: Spot, { width, height }: Size): Point {
  const rect = { x: spot.x - width / 2, y: spot.y - height / 2, width, height };
  const others = [...scene.boxes.values()].filter(({ node }) => !typeOf(node).isContainer);
  for (let step = 0; !spot.isAimed && step < MAX_STEPS_ASIDE; step++) {
    const obstacle = others.find((box) => overlap(padded(box, GAP / 2), rect));
    if (!obstacle) break;
    rect.x = obstacle.x + obstacle.width + GAP;
  }
  return Object.assign(spot, centerOf(rect), { isAimed: false });
}

function claimCorner(editor: Editor, spot: Spot, size: Size): Point {
  const { x, y } = claim(editor, spot, size);
  return { x: Math.round(x - size.width / 2), y: Math.round(y - size.height / 2) };
}

async function fittedSizeOf(file: File): Promise<Size> {
  const image = Object.assign(new Image(), { src: URL.createObjectURL(file) });
  await new Promise((resolve, reject) => {
    image.onload = resolve;
    image.onerror = () => reject(new Error("it is damaged, or not the picture that its name says"));
  }).finally(() => URL.revokeObjectURL(image.src));
  const { least, most, unknown } = IMAGE_SIDE;
  const [width, height] = [image.naturalWidth || unknown, image.naturalHeight || unknown];
  const longer = Math.max(width, height);
  const scale = Math.min(Math.max(longer, least), most) / longer;
  const side = (length: number) => Math.max(Math.round(length * scale), least / 4);
  return { width: side(width), height: side(height) };
}
