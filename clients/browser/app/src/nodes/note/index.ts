import { StickyNote } from "lucide-react";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";

export default {
  name: "note",
  title: "Note",
  icon: StickyNote,
  View: loadable(() => import("./Note.tsx")),
  Fields: loadable(() => import("./Fields.tsx")),
  create: { order: 1, key: "n", width: 240 },
  height: () => 96,
  isBlank: ({ label, data }) => !label && !data.text,
} satisfies NodeType;
