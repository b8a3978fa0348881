import type { Documents } from "@canvas-hub/client";
import type { Editor } from "../../plugin-api/index.ts";
import { saveFile, toastError } from "../../plugin-api/index.ts";

// Without it, Excel reads the file in the system's code page.
const BYTE_ORDER_MARK = "\uFEFF";
const TIMEOUT_MS = 30_000;

export function saveCsv(editor: Editor, table: Parameters<Documents["exportCsv"]>[0]): void {
  const { client } = editor;
  const fetched = async () => {
    if (editor.state.status === "offline") throw new Error("the hub cannot be reached");
    if ("node" in table && editor.state.pastVersion !== null)
      throw new Error("you are viewing an earlier version. Choose “Back to now” first");
    await client.flush();
    return client.documents.exportCsv(table, { timeout: TIMEOUT_MS });
  };
  fetched()
    .then(({ name, csv }) => saveFile(new Blob([BYTE_ORDER_MARK, csv], { type: "text/csv" }), name))
    .catch(toastError("The table was not exported"));
}
