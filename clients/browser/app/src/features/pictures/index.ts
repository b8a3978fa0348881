import { Image } from "lucide-react";
import type { PluginApi } from "../../plugin-api/index.ts";
import { loadable } from "../../plugin-api/index.ts";
import { pictureDrop } from "./fileDrop.ts";

export default function pictures(api: PluginApi): void {
  api.addNodeType({
    name: "image",
    title: "Picture",
    icon: Image,
    View: loadable(() => import("./Picture.tsx")),
    width: 280,
    height: () => 200,
  });
  api.addFileDrop(pictureDrop);
}
