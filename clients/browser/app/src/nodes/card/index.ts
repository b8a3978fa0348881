import { RectangleHorizontal } from "lucide-react";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";

export default {
  name: "card",
  title: "Card",
  icon: RectangleHorizontal,
  View: loadable(() => import("./Card.tsx")),
  Fields: loadable(() => import("./Fields.tsx")),
  create: { order: 2, key: "c", width: 200 },
} satisfies NodeType;
