import { tableData } from "@canvas-hub/client";
import { Table2 } from "lucide-react";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";
import { anchorOf, heightOf } from "./geometry.ts";

export default {
  name: "table",
  title: "Table",
  icon: Table2,
  View: loadable(() => import("./TableNode.tsx")),
  Fields: loadable(() => import("./Fields.tsx")),
  create: { order: 3, key: "t", width: 260, data: tableData([["", ""]]) },
  width: 220,
  height: heightOf,
  fitsContent: true,
  // A wide table is taller by its scroll bar.
  isMeasured: true,
  anchor: anchorOf,
} satisfies NodeType;
