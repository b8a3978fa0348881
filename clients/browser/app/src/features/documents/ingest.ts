// How far the hub has got with a document, and starting or stopping that.

import type { DocumentInfo, IngestProgress } from "@canvas-hub/client";
import { useEffect, useState } from "react";
import type { Editor } from "../../plugin-api/index.ts";
import { onHubSignal, toastError, useEditor } from "../../plugin-api/index.ts";

/** How many pages are read, while `isIngesting`. */
export function usePagesDone(slug: string, isIngesting: boolean): number {
  const { client } = useEditor();
  const [done, setDone] = useState(0);
  useEffect(() => {
    if (!isIngesting) return;
    const stop = new AbortController();
    setDone(0);
    client.documents.get(slug, { signal: stop.signal }).then(
      ({ pages_done }) => setDone((heard) => Math.max(heard, pages_done)),
      () => {}, // The next signal says the same.
    );
    const stopListening = onHubSignal<IngestProgress>(client, "IngestProgress", (progress) => {
      if (progress.slug === slug) setDone(progress.pages_done);
    });
    return () => {
      stop.abort();
      stopListening();
    };
  }, [client, slug, isIngesting]);
  return done;
}

export function stopReading({ client }: Editor, slug: string): void {
  client.documents.abort(slug).catch(toastError("Reading could not be stopped"));
}

/** It also puts back a node that was removed. */
export function ingestAgain(
  { client }: Editor,
  { blob, name }: Pick<DocumentInfo, "blob" | "name">,
): Promise<DocumentInfo | undefined> {
  return client.documents
    .ingest({ hash: blob }, { name, wait: false })
    .catch((error) => void toastError(`“${name}” was not read`)(error));
}
