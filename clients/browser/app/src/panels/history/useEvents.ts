import type { EventQuery, HubEvent } from "@canvas-hub/client";
import { useEffect, useRef, useState } from "react";
import { useEditor, useVersion } from "../../canvas/context.ts";

export interface Events {
  /** The newest first. */
  events: HubEvent[];
  hasOlder: boolean;
}

const PAGE = 300;
const MAX_KEPT = 3000;

/** The log under a filter, kept current: null until its first page is there. */
export function useEvents(query: EventQuery): [Events | Error | null, () => void] {
  const { client } = useEditor();
  const version = useVersion();
  const [shown, setShown] = useState<Events | Error | null>(null);
  const reader = useRef<(way: "newer" | "older") => void>(() => {});
  const filter = JSON.stringify(query);

  useEffect(() => {
    const stop = new AbortController();
    let held: Events = { events: [], hasOlder: false };
    let reached: number | undefined;
    // Paging back has pushed the newest out, so new events would stand on top of a gap.
    let isTopless = false;
    let turn = Promise.resolve();
    const asked = new Set<string>();

    async function read(way: "newer" | "older") {
      asked.delete(way);
      if (way === "newer" && reached === client.version) return;
      if (reached !== undefined && reached > client.version) reached = undefined; // A restored hub.
      isTopless &&= reached !== undefined;
      if (way === "newer" && isTopless) return;
      const range = way === "newer" ? { after: reached } : { before: held.events.at(-1)?.version };
      const input = { ...JSON.parse(filter), ...range, order: "newest", limit: PAGE };
      const page = await client.history.events(input, { signal: stop.signal });
      const hasMore = page.next !== null;
      if (way === "older") {
        isTopless ||= held.events.length + page.events.length > MAX_KEPT;
        held = { events: [...held.events, ...page.events].slice(-MAX_KEPT), hasOlder: hasMore };
      } else if (reached === undefined || hasMore)
        held = { events: page.events, hasOlder: hasMore };
      else {
        const events = [...page.events, ...held.events];
        held = {
          events: events.slice(0, MAX_KEPT),
          hasOlder: held.hasOlder || events.length > MAX_KEPT,
        };
      }
      if (way === "newer") reached = page.version;
      setShown(held);
    }

    reader.current = (way) => {
      if (asked.has(way)) return;
      asked.add(way);
      turn = turn
        .then(() => read(way))
        .catch((error) => {
          if (error.code === "CONNECTION_FAILED") reader.current(way);
          else if (!stop.signal.aborted) setShown(error);
        });
    };
    setShown(null);
    reader.current("newer");
    return () => stop.abort();
  }, [client, filter]);

  useEffect(() => {
    if (version >= 0) reader.current("newer");
  }, [version]);

  return [shown, () => reader.current("older")];
}
