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

export interface Feed {
  calls: ReadonlyMap<string, Call>;
  /** Seconds that the hub's clock is ahead of ours. */
  skew: number;
}

// The app makes these itself.
const CHORES = [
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
export function useFeed(client: Client): Feed | Error | null {
  const [feed, setFeed] = useState<Feed | Error | null>(null);
  useEffect(() => {
    const stop = new AbortController();
    void follow(client, stop.signal, setFeed);
    return () => stop.abort();
  }, [client]);
  return feed;
}

async function follow(client: Client, signal: AbortSignal, show: (feed: Feed | Error) => void) {
  while (!signal.aborted) {
    const calls = new Map<string, Call>();
    try {
      const input = { workspace: client.meta.slug };
      for await (const news of client.subscribe<{ calls: Call[]; now: number }>(
        "calls.watch",
        input,
        { signal },
      )) {
        for (const call of news.calls) {
          const isChore = call.caller === client.identity.id && CHORES.includes(call.operation_id);
          if (!isChore && call.operation_id !== "agents.heartbeat") calls.set(call.id, call);
        }
        // The oldest go first, and live ones only when there are no others.
        const leastWanted = [...calls.values()].sort(
          (a, b) => Number(isLive(a)) - Number(isLive(b)),
        );
        for (const call of leastWanted.slice(0, -MAX_KEPT)) calls.delete(call.id);
        show({ calls: new Map(calls), skew: news.now - Date.now() / 1000 });
      }
    } catch (error) {
      if (!(error as HubError).retryable) return show(error as Error);
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
