import type { Client, WorkflowCatalog } from "@canvas-hub/client";
import { useCallback, useSyncExternalStore } from "react";
import { useStore } from "zustand";
import { isEnabled, useEditor, useEditorState, useRequest } from "../../plugin-api/index.ts";
import { flowOf } from "./graph.ts";
import type { MonitorState } from "./monitor.ts";
import { EMPTY_STATE, monitorOf } from "./monitor.ts";
import type { WorkflowPanelState } from "./panelState.ts";
import { panelStateOf } from "./panelState.ts";

const never = () => () => {};
const catalogs = new WeakMap<Client, WorkflowCatalog>();

/** Renders again only when that part changes. The past has no runs and no problems. */
export function useMonitor<Part>(
  workflow: string | undefined,
  select: (state: MonitorState) => Part,
): Part {
  const { client } = useEditor();
  const isPast = useEditorState((state) => state.pastVersion !== null);
  const monitor =
    workflow === undefined || isPast || !isEnabled("workflows")
      ? undefined
      : monitorOf(client, workflow);
  return useSyncExternalStore(monitor?.subscribe ?? never, () =>
    select(monitor?.state ?? EMPTY_STATE),
  );
}

export function usePanelState<Part>(select: (panelState: WorkflowPanelState) => Part): Part {
  return useStore(panelStateOf(useEditor()), select);
}

export function useFlowOf(node: string | undefined): string | undefined {
  const { canvas, scene } = useEditor();
  return useSyncExternalStore(scene.subscribe, () => flowOf(canvas.nodes, node));
}

export function useCatalog(): { catalog?: WorkflowCatalog; error?: Error } {
  const { client } = useEditor();
  const ask = useCallback(
    async (signal: AbortSignal) => {
      catalogs.set(client, await client.workflows.components({ signal }));
    },
    [client],
  );
  const { error } = useRequest(catalogs.has(client) ? null : ask);
  return { catalog: catalogs.get(client), error };
}
