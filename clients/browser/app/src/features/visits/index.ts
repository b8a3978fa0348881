import type { PluginApi } from "../../plugin-api/index.ts";
import { isEnabled } from "../../plugin-api/index.ts";
import { NewsBanner } from "./NewsBanner.tsx";
import { trackVisit } from "./tracking.ts";

export default function visits(api: PluginApi): void {
  if (!isEnabled("visits")) return;
  api.onOpen(trackVisit);
  api.addBanner(NewsBanner);
}
