import type { Client, HubError } from "@canvas-hub/client";
import { useEffect, useState } from "react";

export interface Call {
  id: string;
  parent_id: string | null;
  request_id: string;
  operation_id: string;
  caller: string;
  status: "pending" | "running" | "completed" | "failed" | "aborted";
  error_code: string | null;
  requested_at: number;
  started_at: number | null;
  completed_at: number | null;
}

export interface CallList {
  calls: ReadonlyMap<string, Call>;
  /** Seconds that the hub's clock is ahead of ours. */
  skew: number;
}

// The app makes these itself.
const BACKGROUND_OPERATIONS = [
  "tokens.list",
  "workspaces.list",
  "canvas.get_view",
  "canvas.set_view",
  "canvas.get_state",
  "history.events",
  "agents.list",
  "agents.activity",
];
const MAX_KEPT = 300;
const RETRY_MS = 500;

export function isLive(call: Call): boolean {
  return call.completed_at === null;
}

/** The workspace's calls, kept current: null until the first arrive. */
export function useCalls(client: Client): CallList | Error | null {
  const [list, setList] = useState<CallList | Error | null>(null);
  useEffect(() => {
    const stop = new AbortController();
    void follow(client, stop.signal, setList);
    return () => stop.abort();
  }, [client]);
  return list;
}

async function follow(client: Client, signal: AbortSignal, show: (list: CallList | Error) => void) {
  while (!signal.aborted) {
    const calls = new Map<string, Call>();
    try {
      const input = { workspace: client.meta.slug };
      for await (const update of client.subscribe<{ calls: Call[]; now: number }>(
        "calls.watch",
        input,
        { signal },
      )) {
        for (const call of update.calls) {
          const isBackground =
            call.caller === client.identity.id && BACKGROUND_OPERATIONS.includes(call.operation_id);
          if (!isBackground && call.operation_id !== "agents.heartbeat") calls.set(call.id, call);
        }
        // The oldest go first, and live ones only when there are no others.
        const leastWanted = [...calls.values()].sort(
          (a, b) => Number(isLive(a)) - Number(isLive(b)),
        );
        for (const call of leastWanted.slice(0, -MAX_KEPT)) calls.delete(call.id);
        show({ calls: new Map(calls), skew: update.now - Date.now() / 1000 });
      }
    } catch (error) {
      if (!(error as HubError).retryable) return show(error as Error);
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
