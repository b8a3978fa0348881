// All that the canvas page loads, and the one place that names the built-in features.

import "./shell/canvas/CanvasPage.tsx"; // First, so that the features' style sheets follow the shell's.

import agents from "./features/agents/index.ts";
import areas from "./features/areas/index.ts";
import calls from "./features/calls/index.ts";
import cards from "./features/cards/index.ts";
import comments from "./features/comments/index.ts";
import documents from "./features/documents/index.ts";
import history from "./features/history/index.ts";
import inbox from "./features/inbox/index.tsx";
import inspector from "./features/inspector/index.ts";
import notebooks from "./features/notebooks/index.ts";
import notes from "./features/notes/index.ts";
import pictures from "./features/pictures/index.ts";
import simulation from "./features/simulation/index.ts";
import tables from "./features/tables/index.ts";
import visits from "./features/visits/index.ts";
import workflows from "./features/workflows/index.ts";
import { installPlugin } from "./plugin-api/install.tsx";
import { installModules } from "./plugin-api/modules.ts";
import type { ListedExtension } from "./shell/extensionList.ts";
import { setEnabledExtensions } from "./shell/registry/extensions.ts";

export { CanvasPage } from "./shell/canvas/CanvasPage.tsx";

const BUILT_IN = {
  cards,
  notes,
  areas,
  documents,
  pictures,
  tables,
  notebooks,
  simulation,
  workflows,
  agents,
  inspector,
  history,
  calls,
};
// Installed after the extensions' modules, which may have had their keys before these existed.
const YIELDING = { comments, inbox, visits };

/** Every feature is installed, so that the nodes of a disabled one are still drawn. */
export async function installPlugins(extensions: ListedExtension[] | null): Promise<void> {
  setEnabledExtensions(extensions?.map(({ name }) => name) ?? null);
  for (const [name, feature] of Object.entries(BUILT_IN)) await installPlugin(name, feature);
  await installModules(extensions ?? []);
  for (const [name, feature] of Object.entries(YIELDING)) await installPlugin(name, feature);
}
