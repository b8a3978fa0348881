// What is known of agents beside the log: their tasks and their activity.

import type { CanvasNode, Client, JsonObject } from "@canvas-hub/client";
import { useEffect, useState } from "react";
import { createStore, type StoreApi, useStore } from "zustand";
import { isEnabled, onHubSignal, useEditor, useEditorState } from "../../plugin-api/index.ts";

export interface Activity {
  id: string;
  ts: number;
  node: string;
  kind: string;
  level: string;
  summary: string;
  target: string | null;
}

export const AGENT = "agent:workspace";

const STATUSES = ["provisioning", "failed", "online", "degraded", "offline"];
const MAX_ACTIVITY = 100;

const tasksByClient = new WeakMap<
  Client,
  StoreApi<{ tasks: ReadonlyMap<string, string | null> }>
>();

/** A node that was only drawn has none. */
export function statusOf({ data }: CanvasNode): string | undefined {
  return data.lifecycle === 1 ? STATUSES.find((each) => each === data.status) : undefined;
}

export function partOf({ data }: CanvasNode, name: "agent" | "card"): JsonObject {
  return data[name] instanceof Object ? (data[name] as JsonObject) : {};
}

/** The past has no tasks, as they are not logged. */
export function useTask(id: string): string | null {
  const task = useStore(tasksOf(useEditor().client), ({ tasks }) => tasks.get(id) ?? null);
  return useEditorState((state) => state.pastVersion === null) ? task : null;
}

/** The newest first, of one node or of all. Null until it has been read. */
export function useActivity(id?: string): Activity[] | null {
  const { client } = useEditor();
  const [entries, setEntries] = useState<Activity[] | null>(null);
  useEffect(() => {
    let isWanted = true;
    const add = (more: Activity[]) =>
      isWanted &&
      setEntries((known) => {
        const all = new Map([...(known ?? []), ...more].map((each) => [each.id, each]));
        return [...all.values()].sort((a, b) => (a.id < b.id ? 1 : -1)).slice(0, MAX_ACTIVITY);
      });
    setEntries(null);
    const stops = [
      onHubSignal<Activity>(
        client,
        "ACTIVITY_LOGGED",
        (entry) => (id ?? entry.node) === entry.node && add([entry]),
      ),
      onConnected(client, async () => {
        add(
          (
            await client.call<{ activity: Activity[] }>("agents.activity", {
              id,
              limit: MAX_ACTIVITY,
            })
          ).activity,
        );
      }),
    ];
    return () => {
      isWanted = false;
      for (const stop of stops) stop();
    };
  }, [client, id]);
  return entries;
}

function tasksOf(client: Client) {
  const known = tasksByClient.get(client);
  if (known) return known;
  const store = createStore(() => ({ tasks: new Map() as ReadonlyMap<string, string | null> }));
  tasksByClient.set(client, store);
  let heardMeanwhile = new Map<string, string | null>();
  onHubSignal<{ node: string; current_task: string | null }>(
    client,
    "TASK_UPDATED",
    ({ node, current_task }) => {
      heardMeanwhile.set(node, current_task);
      store.setState(({ tasks }) => ({ tasks: new Map(tasks).set(node, current_task) }));
    },
  );
  onConnected(client, async () => {
    heardMeanwhile = new Map();
    const { agents } = await client.call<{ agents: { id: string; current_task: string | null }[] }>(
      "agents.list",
    );
    const listed = agents.map(({ id, current_task }) => [id, current_task] as const);
    store.setState({ tasks: new Map([...listed, ...heardMeanwhile]) });
  });
  return store;
}

/** Now and after each outage, in which signals are lost. */
function onConnected(client: Client, read: () => Promise<void>) {
  if (!isEnabled("agents")) return () => {};
  let wasConnected = false;
  const follow = () => {
    const isConnected = client.status === "synced" || client.status === "saving";
    if (isConnected && !wasConnected) read().catch(() => (wasConnected = false));
    wasConnected = isConnected;
  };
  follow();
  return client.on("status", follow);
}
