import { Activity } from "lucide-react";
import { lazy } from "react";
import type { PanelType } from "../registry.ts";

export default {
  name: "calls",
  title: "Calls",
  icon: Activity,
  order: 4,
  key: "l",
  View: lazy(() => import("./Calls.tsx")),
} satisfies PanelType;
