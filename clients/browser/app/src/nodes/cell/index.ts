import { SquareCode } from "lucide-react";
import { CELL, hashesIn } from "../../notebooks/cells.ts";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";

export default {
  name: CELL,
  title: "Cell",
  icon: SquareCode,
  View: loadable(() => import("./StrayCell.tsx")),
  textField: "source",
  width: 420,
  blobsOf: ({ data }) => hashesIn(data),
} satisfies NodeType;
