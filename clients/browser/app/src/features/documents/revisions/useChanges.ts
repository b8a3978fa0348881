import type { Changes, Client, JsonObject } from "@canvas-hub/client";
import { useEffect, useMemo, useState } from "react";
import { type Editor, perEditor, useEditor, useRequest } from "../../../plugin-api/index.ts";

const SETTLE_MS = 250;
const CITING_FIELDS = ["source_ref", "rows", "revision"];

type Answer = ReturnType<Client["documents"]["changes"]>;
const callsOf = perEditor(() => new Map<string, Answer>());

/** A revision's changes. It asks again when a citation, what cites, or a document has changed. */
export function useChanges(slug: string | null) {
  const editor = useEditor();
  const { client } = editor;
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
    () => (slug === null ? null : () => client.flush().then(() => changesOf(editor, slug))),
    [editor, slug, occasion],
  );
  return useRequest(ask, occasion ? SETTLE_MS : 0);
}

/** Every node that cites the earlier revision asks, so those who ask at one version share a call. */
function changesOf(editor: Editor, slug: string): Answer {
  const { client } = editor;
  const [calls, key] = [callsOf(editor), `${slug} ${client.version}`];
  const call = calls.get(key) ?? client.documents.changes(slug).finally(() => calls.delete(key));
  calls.set(key, call);
  return call;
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
