import { Cog } from "lucide-react";
import { displacedBy } from "../../simulation/feeds.ts";
import { anchorOf, heightOf, MODEL, MODEL_WIDTH } from "../../simulation/variables.ts";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";

export default {
  name: MODEL,
  title: "Model",
  icon: Cog,
  View: loadable(() => import("./ModelNode.tsx")),
  width: MODEL_WIDTH,
  height: heightOf,
  fitsContent: true,
  isMeasured: true,
  anchor: anchorOf,
  consequences: displacedBy,
} satisfies NodeType;
