// Tells the hub how far the user has seen a workspace, and asks what they missed.

import type { OperationOutput } from "@canvas-hub/client";
import { createStore } from "zustand";
import type { Editor } from "../../plugin-api/index.ts";
import { HUB_URL, perEditor } from "../../plugin-api/index.ts";

export type News = OperationOutput<"visits.changes">;

const RECORD_EVERY_MS = 60_000;
// A look at another tab is no end of a visit.
const AWAY_MS = 5 * 60_000;

export const newsOf = perEditor(() => createStore<News | null>(() => null));

export function trackVisit(editor: Editor): void {
  const { client, signal } = editor;
  // Null until the news have been read, as recording a visit does away with them.
  let recorded: number | null = null;
  let hiddenAt = 0;

  /** Over HTTP, which can outlive the page. */
  function record() {
    if (recorded === null || recorded === client.version) return;
    recorded = client.version;
    const body = JSON.stringify({ workspace: client.meta.slug, version: recorded });
    fetch(new URL("api/visits/record", HUB_URL), { method: "POST", body, keepalive: true }).catch(
      () => {
        recorded = -1;
      },
    );
  }

  async function arrive() {
    recorded = null;
    const news = await client.call("visits.changes", {}, { signal }).catch(() => null);
    if (!news || document.hidden) return;
    if (news.changes.actors?.length) newsOf(editor).setState(news, true);
    recorded = -1;
    record();
  }

  function onVisibility() {
    if (document.hidden) {
      hiddenAt = Date.now();
      record();
    } else if (recorded === null || Date.now() - hiddenAt > AWAY_MS) void arrive();
  }

  const timer = setInterval(
    () => document.hidden || (recorded === null ? arrive() : record()),
    RECORD_EVERY_MS,
  );
  document.addEventListener("visibilitychange", onVisibility, { signal });
  signal.addEventListener("abort", () => {
    clearInterval(timer);
    if (!document.hidden && !client.isClosed) record();
  });
  if (!document.hidden) void arrive();
}
