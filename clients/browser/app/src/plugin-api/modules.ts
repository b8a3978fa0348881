// Loads the browser modules of the hub's extensions.

import type { ListedExtension } from "../shell/extensionList.ts";
import { HUB_URL } from "../shell/hub.ts";
import { toastError } from "../shell/ui/Toasts.tsx";
import { installPlugin } from "./install.tsx";
import type { Plugin } from "./plugin.ts";

// The canvas waits for its modules, but no longer than this.
const TIMEOUT_MS = 10_000;

type Importer = (url: string) => Promise<{ default?: unknown }>;

const importModule: Importer = (url) => import(/* @vite-ignore */ url);

/** They are fetched together, and installed in the list's order. One that fails is reported. */
export async function installModules(
  extensions: ListedExtension[],
  load = importModule,
): Promise<void> {
  const modules = extensions.flatMap(({ name, module }) => {
    if (!module) return [];
    const loading = withTimeout(() => load(new URL(module, HUB_URL).href));
    loading.catch(() => {}); // It is reported in its turn.
    return { name, loading };
  });
  for (const { name, loading } of modules) {
    try {
      const { default: plugin } = await loading;
      if (typeof plugin !== "function")
        throw new Error("its module's default export is not a function");
      await withTimeout((signal) => installPlugin(name, plugin as Plugin, signal));
    } catch (error) {
      console.warn(`Plugin ${name}:`, error);
      toastError(`The extension “${name}” could not be loaded`)(error);
    }
  }
}

function withTimeout<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  const stop = new AbortController();
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      stop.abort();
      reject(new Error(`it took longer than ${TIMEOUT_MS / 1000} seconds`));
    }, TIMEOUT_MS);
    work(stop.signal)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}
