import { Bot } from "lucide-react";
import { lazy } from "react";
import type { PanelType } from "../registry.ts";

export default {
  name: "agents",
  title: "Agents",
  icon: Bot,
  order: 3,
  key: "g",
  View: lazy(() => import("./Agents.tsx")),
} satisfies PanelType;
