import { History } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import { loadable } from "../../plugin-api/index.ts";

export default function history(api: PluginApi): void {
  api.addPanel({
    name: "history",
    title: "History",
    icon: History,
    order: 2,
    key: "y",
    View: loadable(() => import("./Timeline.tsx")),
    inContextMenu: true,
    showsVersionSlider: true,
  });
}
