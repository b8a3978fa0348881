import { MessageSquare } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import { isEnabled, loadable } from "../../plugin-api/index.ts";
import { CanvasPins, PagePins } from "./Pins.tsx";
import { PANEL, startThread, watchComments } from "./state.ts";

export default function comments(api: PluginApi): void {
  if (!isEnabled("comments")) return;
  api.addPanel({
    name: PANEL,
    title: "Comments",
    icon: MessageSquare,
    order: 5,
    key: "shift+m",
    width: 360,
    View: loadable(() => import("./CommentsPanel.tsx")),
  });
  api.addOverlay(CanvasPins);
  api.setCommenter({ start: startThread, PagePins });
  api.addShortcut({ section: "View", title: "Comment on selected text", keys: "mod+alt+m" });
  api.onOpen(watchComments);
}
