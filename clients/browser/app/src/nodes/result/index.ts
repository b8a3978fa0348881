import { ChartLine } from "lucide-react";
import { showTrace } from "../../documents/trace.ts";
import { RESULT } from "../../simulation/variables.ts";
import { isMap, listOf } from "../../workflows/values.ts";
import { loadable } from "../loadable.ts";
import type { NodeType } from "../registry.ts";

export default {
  name: RESULT,
  title: "Result",
  icon: ChartLine,
  View: loadable(() => import("./ResultNode.tsx")),
  width: 440,
  height: () => 380,
  open: (editor, { id }) => showTrace(editor, id),
  pastedData({ data }, renamed) {
    const moved = (id: unknown) => (typeof id === "string" ? renamed(id) : id);
    const inputs = listOf(data?.inputs).map((each) =>
      isMap(each) && each.node ? { ...each, node: moved(each.node) } : each,
    );
    return { ...data, model: moved(data?.model), inputs };
  },
} satisfies NodeType;
