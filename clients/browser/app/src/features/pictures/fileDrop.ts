import type { FileDrop, Size } from "../../plugin-api/index.ts";
import { addNodeCommand, centerOf, typeOf } from "../../plugin-api/index.ts";

const IMAGE_SIDE = { least: 96, most: 420, unknown: 240 };

export const pictureDrop: FileDrop = {
  title: "pictures",
  accept: ["image/png", "image/jpeg", "image/gif", "image/webp", "image/svg+xml"],
  async add({ editor, file, droppedAt, upload, place, show }) {
    const size = await fittedSizeOf(file);
    const { hash } = await upload();
    if (!editor.state.mayEdit) throw new Error("the canvas cannot be edited just now");
    const fields = { label: file.name.toWellFormed(), data: { blob: hash, media_type: file.type } };
    const addition = addNodeCommand(editor, typeOf({ node_type: "image" }), centerOf(place(size)), {
      ...size,
      ...fields,
    });
    editor.run([addition]);
    show(addition.payload.id, droppedAt !== null);
  },
};

async function fittedSizeOf(file: File): Promise<Size> {
  const image = Object.assign(new Image(), { src: URL.createObjectURL(file) });
  await new Promise((resolve, reject) => {
    image.onload = resolve;
    image.onerror = () =>
      reject(new Error("the picture is damaged, or its format does not match its name"));
  }).finally(() => URL.revokeObjectURL(image.src));
  const { least, most, unknown } = IMAGE_SIDE;
  const [width, height] = [image.naturalWidth || unknown, image.naturalHeight || unknown];
  const longer = Math.max(width, height);
  const scale = Math.min(Math.max(longer, least), most) / longer;
  const side = (length: number) => Math.max(Math.round(length * scale), least / 4);
  return { width: side(width), height: side(height) };
}
