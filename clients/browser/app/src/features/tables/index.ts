import { tableData } from "@canvas-hub/client";
import { Table2 } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import { isEnabled, loadable } from "../../plugin-api/index.ts";
import { nameCell } from "./columns.ts";
import { tableDrop } from "./fileDrop.ts";
import { anchorOf, heightOf } from "./geometry.ts";
import { tableFrom, tableText } from "./pasted.ts";

export default function tables(api: PluginApi): void {
  const isOn = isEnabled("tables");
  api.addNodeType({
    name: "table",
    title: "Table",
    icon: Table2,
    View: loadable(() => import("./TableNode.tsx")),
    Fields: loadable(() => import("./Fields.tsx")),
    create: isOn ? { order: 3, key: "t", width: 260, data: tableData([["", ""]]) } : undefined,
    width: 220,
    height: heightOf,
    fitsContent: true,
    // A wide table is taller by its scroll bar.
    isMeasured: true,
    anchor: anchorOf,
    asText: tableText,
    nameField: nameCell,
  });
  if (!isOn) return;
  api.addFileDrop(tableDrop);
  api.addPasteHandler((text, html) => {
    const table = tableFrom(text, html);
    return table && { node_type: "table", ...table };
  });
}
