import type { FileDrop } from "../../plugin-api/index.ts";
import { errorMessage } from "../../plugin-api/index.ts";

const USUAL_SIZE = { width: 480, height: 320 };

export const tableDrop: FileDrop = {
  title: "tables",
  accept: [".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"],
  // Excel saves "Unicode Text" and "Text (Tab delimited)" as .txt.
  matchesContent: (start, name) => /\.(txt|tab)$/i.test(name) && start.includes("\t"),
  async add({ editor, file: { name }, signal, upload, place, show, warn }) {
    const blob = await upload();
    const { x, y } = place(USUAL_SIZE);
    const { node, warnings } = await editor.client.tables.importFile(blob, { name, x, y, signal });
    show(node);
    if (warnings.length)
      warn(`Check the table from “${name}”`, warnings.map((each) => errorMessage(each)).join(" "));
  },
};
