import type { AddedNotebook } from "@canvas-hub/client";
import type { FileDrop } from "../../plugin-api/index.ts";
import { NOTEBOOK_SIZE } from "./cells.ts";

export const notebookDrop: FileDrop = {
  title: "notebooks",
  accept: [".ipynb"],
  async add({ editor: { client }, file, signal, upload, place, show }) {
    const { hash } = await upload("application/x-ipynb+json");
    const { x, y } = place(NOTEBOOK_SIZE);
    const input = { blob: hash, name: file.name.toWellFormed(), x, y };
    const made = await client.call<AddedNotebook>("notebooks.import", input, { signal });
    await client.waitForVersion(made.version);
    show(made.notebook);
  },
};
