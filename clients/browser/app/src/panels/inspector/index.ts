import { SlidersHorizontal } from "lucide-react";
import { lazy } from "react";
import type { PanelType } from "../registry.ts";

export default {
  name: "inspector",
  title: "Inspector",
  icon: SlidersHorizontal,
  order: 1,
  key: "i",
  View: lazy(() => import("./Inspector.tsx")),
} satisfies PanelType;
