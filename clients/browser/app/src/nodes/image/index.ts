import { Image } from "lucide-react";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";

export default {
  name: "image",
  title: "Picture",
  icon: Image,
  View: loadable(() => import("./Picture.tsx")),
  width: 280,
  height: () => 200,
} satisfies NodeType;
