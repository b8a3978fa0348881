import { Frame } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import { loadable } from "../../plugin-api/index.ts";

export default function areas(api: PluginApi): void {
  api.addNodeType({
    name: "area",
    title: "Area",
    icon: Frame,
    View: loadable(() => import("./Area.tsx")),
    create: { order: 4, key: "a", width: 520, height: 360 },
    width: 520,
    height: () => 360,
    isContainer: true,
    defaultFor: "group",
  });
}
