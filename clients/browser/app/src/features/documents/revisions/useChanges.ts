import type { Changes, Client, JsonObject } from "@canvas-hub/client";
import { useEffect, useMemo, useState } from "react";
import { useEditor, useRequest } from "../../../plugin-api/index.ts";

const SETTLE_MS = 250;
const CITING_FIELDS = ["source_ref", "rows", "revision"];

/** A revision's changes. It asks again when a citation, what cites, or a document has changed. */
export function useChanges(slug: string | null) {
  const { client } = useEditor();
  const [occasion, setOccasion] = useState(0);
  useEffect(() => {
    if (slug === null) return;
    const again = () => setOccasion((count) => count + 1);
    const stops = [
      client.on("change", (changes) => mayCite(client, changes) && again()),
      client.on("event", ({ type }) => /^(Doc|Resynced)/.test(type) && again()),
    ];
    return () => {
      for (const stop of stops) stop();
    };
  }, [client, slug]);
  const ask = useMemo(
    () =>
      slug === null
        ? null
        : (signal: AbortSignal) =>
            client.flush().then(() => client.documents.changes(slug, { signal })),
    [client, slug, occasion],
  );
  return useRequest(ask, occasion ? SETTLE_MS : 0);
}

function mayCite(client: Client, changes: Changes): boolean {
  const cites = (data?: JsonObject) => CITING_FIELDS.some((field) => data?.[field] !== undefined);
  return (["nodes", "edges"] as const).some((kind) =>
    [...changes[kind]].some(([id, before]) => {
      const after = client[kind].get(id);
      const isSame = after?.data === before?.data && after?.label === before?.label;
      return !isSame && (cites(after?.data) || cites(before?.data));
    }),
  );
}
