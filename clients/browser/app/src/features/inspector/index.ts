import { SlidersHorizontal } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import { loadable } from "../../plugin-api/index.ts";

export default function inspector(api: PluginApi): void {
  api.addPanel({
    name: "inspector",
    title: "Inspector",
    icon: SlidersHorizontal,
    order: 1,
    key: "i",
    View: loadable(() => import("./Inspector.tsx")),
    inContextMenu: true,
  });
}
