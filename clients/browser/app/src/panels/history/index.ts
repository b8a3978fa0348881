import { History } from "lucide-react";
import { lazy } from "react";
import type { PanelType } from "../registry.ts";

export default {
  name: "history",
  title: "History",
  icon: History,
  order: 2,
  key: "y",
  View: lazy(() => import("./Timeline.tsx")),
} satisfies PanelType;
