import { RectangleHorizontal } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import { CARD, loadable } from "../../plugin-api/index.ts";

export default function cards(api: PluginApi): void {
  api.addNodeType({
    name: CARD,
    title: "Card",
    icon: RectangleHorizontal,
    View: loadable(() => import("./Card.tsx")),
    Fields: loadable(() => import("./Fields.tsx")),
    create: { order: 2, key: "c", width: 200 },
  });
}
