import type { FileDrop } from "../../plugin-api/index.ts";
import { MODEL_WIDTH } from "./variables.ts";

const USUAL_SIZE = { width: MODEL_WIDTH, height: 420 };

export const modelDrop: FileDrop = {
  title: "models",
  accept: [".fmu"],
  async add({ editor, file: { name }, signal, upload, place, show }) {
    const blob = await upload("application/zip");
    const { x, y } = place(USUAL_SIZE);
    const { model } = await editor.client.simulation.upload(blob, { name, x, y, signal });
    show(model);
  },
};
