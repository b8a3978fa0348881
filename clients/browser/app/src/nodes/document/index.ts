import { FileText } from "lucide-react";
import { isSlug, read } from "../../documents/sources.ts";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";

export default {
  name: "pdf:document",
  title: "Document",
  icon: FileText,
  View: loadable(() => import("./DocumentNode.tsx")),
  width: 220,
  height: () => 300,
  open: (editor, { data: { slug } }) => isSlug(slug) && read(editor, { slug }),
} satisfies NodeType;
