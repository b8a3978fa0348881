import { Table2 } from "lucide-react";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";
import { anchorOf, heightOf } from "./rows.ts";

export default {
  name: "table",
  title: "Table",
  icon: Table2,
  View: loadable(() => import("./Table.tsx")),
  Fields: loadable(() => import("./Fields.tsx")),
  create: { order: 3, key: "t", width: 260, data: { rows: [{ key: "", value: "" }] } },
  width: 220,
  height: heightOf,
  fitsContent: true,
  anchor: anchorOf,
} satisfies NodeType;
