"use client";

import type { ClientEvents, Reversal, Right, Status } from "@canvas-hub/client/core";
import { useCallback, useEffect, useMemo } from "react";
import { useClient } from "./context.ts";
import type { HubClient, Presence } from "./register.ts";
import { useLatest, useStore } from "./store.ts";

export interface UndoState {
  canUndo: boolean;
  canRedo: boolean;
  undo(): Promise<Reversal>;
  redo(): Promise<Reversal>;
}

export function useStatus(): Status {
  return useClientValue("status", (client) => client.status);
}

/** Whether you have a right in this workspace. It follows changes of your role. */
export function useMay(right: Right): boolean {
  return useClientValue("status", (client) => client.may(right));
}

export function useUndo(): UndoState {
  const client = useClient();
  const canUndo = useClientValue("undo", () => client.canUndo);
  const canRedo = useClientValue("undo", () => client.canRedo);
  return useMemo(
    () => ({ canUndo, canRedo, undo: () => client.undo(), redo: () => client.redo() }),
    [client, canUndo, canRedo],
  );
}

/** Listens as `client.on` does, for as long as the component is mounted. */
export function useClientEvent<Kind extends keyof ClientEvents>(
  kind: Kind,
  listener: (value: ClientEvents<Presence>[Kind]) => void,
): void {
  const client = useClient();
  const latest = useLatest(listener);
  useEffect(() => client.on(kind, (value) => latest.current(value)), [client, kind, latest]);
}

export function useClientValue<Value>(
  kind: "status" | "undo",
  read: (client: HubClient) => Value,
): Value {
  const client = useClient();
  const subscribe = useCallback((notify: () => void) => client.on(kind, notify), [client, kind]);
  return useStore(subscribe, () => read(client));
}
