import { Bot } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import { isEnabled, loadable } from "../../plugin-api/index.ts";
import { AGENT } from "./activity.ts";

export default function agents(api: PluginApi): void {
  api.addNodeType({
    name: AGENT,
    title: "Agent",
    icon: Bot,
    View: loadable(() => import("./AgentNode.tsx")),
    Fields: loadable(() => import("./Fields.tsx")),
    width: 232,
    height: () => 84,
    linksChildren: true,
  });
  if (!isEnabled("agents")) return;
  api.addPanel({
    name: "agents",
    title: "Agents",
    icon: Bot,
    order: 3,
    key: "g",
    View: loadable(() => import("./Agents.tsx")),
  });
}
