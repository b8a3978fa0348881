import { ChartLine, Cog } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import {
  isEnabled,
  isHash,
  isMap,
  listOf,
  loadable,
  mapOf,
  sourceViewer,
} from "../../plugin-api/index.ts";
import { modelDrop } from "./fileDrop.ts";
import { linkCommands } from "./inputLinks.ts";
import { anchorOf, heightOf, MODEL, MODEL_WIDTH, RESULT } from "./variables.ts";

export default function simulation(api: PluginApi): void {
  api.addNodeType({
    name: MODEL,
    title: "Model",
    icon: Cog,
    View: loadable(() => import("./model/ModelNode.tsx")),
    width: MODEL_WIDTH,
    height: heightOf,
    fitsContent: true,
    isMeasured: true,
    anchor: anchorOf,
    extraCommands: linkCommands,
    untypedFields: ["shown"],
  });
  api.addNodeType({
    name: RESULT,
    title: "Result",
    icon: ChartLine,
    View: loadable(() => import("./result/ResultNode.tsx")),
    width: 440,
    height: () => 380,
    open: isEnabled("documents")
      ? (editor, { id }) => sourceViewer()?.trace(editor, id)
      : undefined,
    pastedData({ data }, renamed) {
      const moved = (id: unknown) => (typeof id === "string" ? renamed(id) : id);
      const inputs = listOf(data?.inputs).map((each) =>
        isMap(each) && each.node ? { ...each, node: moved(each.node) } : each,
      );
      return { ...data, model: moved(data?.model), inputs };
    },
    blobsOf: ({ data }) =>
      listOf(data.runs)
        .map((run) => mapOf(run).result)
        .filter(isHash),
    isTraceable: true,
  });
  if (isEnabled("simulation")) api.addFileDrop(modelDrop);
}
