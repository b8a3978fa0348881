import { Frame } from "lucide-react";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";

export default {
  name: "area",
  title: "Area",
  icon: Frame,
  View: loadable(() => import("./Area.tsx")),
  create: { order: 4, key: "a", width: 520, height: 360 },
  width: 520,
  height: () => 360,
  isContainer: true,
} satisfies NodeType;
