import type { Documents } from "@canvas-hub/client";
import type { Editor } from "../../plugin-api/index.ts";
import { saveFile, toastError } from "../../plugin-api/index.ts";

// Without it, Excel reads the file in the system's code page.
const BYTE_ORDER_MARK = "\uFEFF";
const PATIENCE_MS = 30_000;

export function saveCsv(editor: Editor, table: Parameters<Documents["exportCsv"]>[0]): void {
  const { client } = editor;
  const fetched = async () => {
    if (editor.state.status === "offline") throw new Error("the hub is away");
    if ("node" in table && editor.state.past !== null)
      throw new Error("go back to the present first");
    await client.flush();
    return client.documents.exportCsv(table, { timeout: PATIENCE_MS });
  };
  fetched()
    .then(({ name, csv }) => saveFile(new Blob([BYTE_ORDER_MARK, csv], { type: "text/csv" }), name))
    .catch(toastError("The table was not exported"));
}
