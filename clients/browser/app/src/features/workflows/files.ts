// RAGFlow's files, in and out.

import type { CanvasNode, ImportedWorkflow } from "@canvas-hub/client";
import type { Editor, FileDrop, Point } from "../../plugin-api/index.ts";
import { canExport, formatSize, overlap, saveFile, toastError } from "../../plugin-api/index.ts";
import { openWorkflowPanel } from "./panelState.ts";

const MAX_FILE_BYTES = 4 * 2 ** 20;
// Its size is not known until the hub has read it, and few are larger than this.
const USUAL_SIZE = { width: 1600, height: 800 };
const UNTITLED = "Workflow";
const TIMEOUT_MS = 60_000;

/** Gives its node's id. Its corner is at `at` if there is room, or else the hub finds a place. */
async function importWorkflow(
  editor: Editor,
  file: File,
  at: Point | null,
  signal: AbortSignal,
): Promise<string> {
  if (file.size > MAX_FILE_BYTES)
    throw new Error(
      `the file is ${formatSize(file.size)}, and a workflow file can be up to ${formatSize(MAX_FILE_BYTES)}`,
    );
  const boxes = [...editor.scene.boxes.values()];
  const hasRoom = at && !boxes.some((box) => overlap(box, { ...at, ...USUAL_SIZE }));
  const place = hasRoom ? editor.scene.within(null, at) : {};
  const { client } = editor;
  const { hash } = await client.upload(file, { signal });
  // The hub names it, so that the import is one step to undo.
  const file_name = file.name.replace(/\.json$/i, "").toWellFormed();
  const input = { blob: hash, file_name, ...place };
  const { workflow, version } = await client.call<ImportedWorkflow>("workflows.import", input, {
    signal,
  });
  await client.waitForVersion(version);
  return workflow;
}

export function exportWorkflow(editor: Editor, { id, label }: CanvasNode): void {
  if (!canExport(editor)) return;
  const { client, state } = editor;
  const saved = async () => {
    if (state.pastVersion !== null)
      throw new Error("you are viewing an earlier version. Choose “Back to now” first");
    await client.flush();
    const text = JSON.stringify(
      await client.workflows.export(id, { timeout: TIMEOUT_MS }),
      null,
      2,
    );
    saveFile(new Blob([text], { type: "application/json" }), `${label || UNTITLED}.json`);
  };
  saved().catch(toastError("The workflow was not exported"));
}

export const workflowDrop: FileDrop = {
  title: "workflows",
  accept: [".json"],
  async add({ editor, file, droppedAt, signal }) {
    const workflow = await importWorkflow(editor, file, droppedAt, signal);
    if (editor.isWriting || !editor.canvas.nodes.has(workflow)) return;
    editor.select([workflow]);
    openWorkflowPanel(editor, { workflow });
    editor.camera.fit([workflow]);
  },
};
