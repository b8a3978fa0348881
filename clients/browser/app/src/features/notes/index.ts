import { StickyNote } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import { loadable } from "../../plugin-api/index.ts";

export default function notes(api: PluginApi): void {
  api.addNodeType({
    name: "note",
    title: "Note",
    icon: StickyNote,
    View: loadable(() => import("./Note.tsx")),
    Fields: loadable(() => import("./Fields.tsx")),
    create: { order: 1, key: "n", width: 240 },
    height: () => 96,
    isBlank: ({ label, data }) => !label && !data.text,
    defaultFor: "text",
  });
}
