import { Bot } from "lucide-react";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";

export default {
  name: "agent:workspace",
  title: "Agent",
  icon: Bot,
  View: loadable(() => import("./AgentNode.tsx")),
  Fields: loadable(() => import("./Fields.tsx")),
  width: 232,
  height: () => 84,
  leads: true,
} satisfies NodeType;
