import { Activity } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import { loadable } from "../../plugin-api/index.ts";

export default function calls(api: PluginApi): void {
  api.addPanel({
    name: "calls",
    title: "Calls",
    icon: Activity,
    order: 4,
    key: "l",
    View: loadable(() => import("./Calls.tsx")),
  });
}
