import type { EventQuery } from "@canvas-hub/client";
import { useEffect, useRef, useState } from "react";
import { useEditor, useVersion } from "../../plugin-api/index.ts";
import type { Entries, Entry } from "./paging.ts";
import { MAX_EVENTS, prependEntries, readEntries } from "./paging.ts";

const MAX_ENTRIES = 3000;

/** As many whole entries from the start as may be kept, and at least one. */
function bounded(entries: Entry[]): Entry[] {
  let count = 0;
  return entries.slice(0, MAX_ENTRIES).filter(({ events }) => {
    const fits = count < MAX_EVENTS;
    count += events.length;
    return fits;
  });
}

/** The log under a filter, kept current: null until its first page is there. */
export function useEntries(query: EventQuery): [Entries | Error | null, () => void] {
  const { client } = useEditor();
  const version = useVersion();
  const [shown, setShown] = useState<Entries | Error | null>(null);
  const reader = useRef<(way: "newer" | "older") => void>(() => {});
  const filter = JSON.stringify(query);
  // What was read before a redaction or a trim is out of date.
  const [redactions, setRedactions] = useState(0);
  const { start } = client.history;
  useEffect(() => client.on("redacted", () => setRedactions((count) => count + 1)), [client]);

  useEffect(() => {
    const stop = new AbortController();
    let held: Entries = { entries: [], hasOlder: false };
    let reached: number | undefined;
    // Paging back has pushed the newest out, so new events would stand on top of a gap.
    let isTopless = false;
    let turn = Promise.resolve();
    const asked = new Set<string>();
    const pagesAfter = (after?: number) => (range: EventQuery) =>
      client.history.events(
        { ...JSON.parse(filter), ...range, after, order: "newest" },
        { signal: stop.signal },
      );

    async function readOlder() {
      const page = await readEntries(pagesAfter(), held.entries.at(-1)?.events.at(-1)?.version);
      const all = [...held.entries, ...page.entries];
      const entries = bounded(all.toReversed()).reverse();
      isTopless ||= entries.length < all.length;
      held = { entries, hasOlder: page.hasOlder };
    }

    async function readNewer() {
      const page = await readEntries(pagesAfter(reached));
      if (reached === undefined || page.hasOlder) held = page;
      else {
        const all = prependEntries(page.entries, held.entries);
        const entries = bounded(all);
        held = { entries, hasOlder: held.hasOlder || entries.length < all.length };
      }
      reached = page.version;
    }

    async function read(way: "newer" | "older") {
      asked.delete(way);
      if (way === "newer" && reached === client.version) return;
      if (reached !== undefined && reached > client.version) reached = undefined; // A restored hub.
      isTopless &&= reached !== undefined;
      if (way === "newer" && isTopless) return;
      await (way === "newer" ? readNewer() : readOlder());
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
  }, [client, filter, redactions, start]);

  useEffect(() => {
    if (version >= 0) reader.current("newer");
  }, [version]);

  return [shown, () => reader.current("older")];
}
