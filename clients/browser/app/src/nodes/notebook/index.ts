import { NotebookText } from "lucide-react";
import { CELL, hashesIn, NOTEBOOK, NOTEBOOK_SIZE } from "../../notebooks/cells.ts";
import { addNotebook } from "../../notebooks/edits.ts";
import { focusOf } from "../../notebooks/focus.ts";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";

export default {
  name: NOTEBOOK,
  title: "Notebook",
  icon: NotebookText,
  View: loadable(() => import("./NotebookNode.tsx")),
  create: { order: 6, key: "j", ...NOTEBOOK_SIZE, add: addNotebook },
  width: NOTEBOOK_SIZE.width,
  height: () => NOTEBOOK_SIZE.height,
  draws: CELL,
  reveal: (editor, cell) => focusOf(editor).choose(cell),
  blobsOf: ({ data }) => hashesIn(data),
} satisfies NodeType;
