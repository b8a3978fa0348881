import { HubError } from "@canvas-hub/client";
import type { DroppedFile, FileDrop } from "../../plugin-api/index.ts";
import { showDialog, toast } from "../../plugin-api/index.ts";
import { PasswordDialog } from "./PasswordDialog.tsx";
import { setOffered } from "./revisions/revisions.ts";

export const DOCUMENT_SIZE = { width: 220, height: 300 };

const PDF = "application/pdf";

export const pdfDrop: FileDrop = {
  title: "PDFs",
  accept: [PDF, ".pdf"],
  matchesContent: (start) => start.startsWith("%PDF-"),
  async add(dropped) {
    const {
      editor: { client },
      file,
      signal,
      droppedAt,
    } = dropped;
    const blob = await dropped.upload(PDF);
    const name = file.name.toWellFormed();
    const { x, y } = dropped.place(DOCUMENT_SIZE);
    const ingest = async (password?: string) => {
      const before = new Set(client.nodes.keys());
      const options = { name, password, x, y, wait: false, signal };
      const { node, slug } = await client.documents.ingest(blob, options);
      if (node === null) return;
      if (before.has(node)) toast(`“${name}” is on the canvas already`);
      else setOffered(dropped.editor, slug, true);
      dropped.show(node, droppedAt !== null && !before.has(node));
    };
    await ingest().catch((error) => {
      if (!(error instanceof HubError && error.code === "PASSWORD_REQUIRED")) throw error;
      return askForPassword(dropped, ingest);
    });
  },
};

async function askForPassword(
  { editor, file, signal, cancel }: DroppedFile,
  ingest: (password: string) => Promise<void>,
): Promise<void> {
  let close = () => {};
  await new Promise<void>((resolve) => {
    signal.addEventListener("abort", () => resolve());
    const attempt = (password: string) => ingest(password).then(resolve);
    close = showDialog(editor, () => (
      <PasswordDialog name={file.name} attempt={attempt} cancel={cancel} />
    ));
  });
  close();
}
