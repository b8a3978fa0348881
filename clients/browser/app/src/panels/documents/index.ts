import { Files } from "lucide-react";
import { lazy } from "react";
import { READER } from "../../documents/sources.ts";
import type { PanelType } from "../registry.ts";

export default {
  name: READER,
  title: "Documents",
  icon: Files,
  order: 2.5,
  key: "d",
  isWide: true,
  View: lazy(() => import("./Documents.tsx")),
} satisfies PanelType;
