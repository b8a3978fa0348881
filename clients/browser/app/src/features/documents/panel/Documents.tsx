import { TriangleAlert } from "lucide-react";
import { type KeyboardEvent, useEffect, useMemo, useState } from "react";
import {
  errorMessage,
  Loading,
  Notice,
  useEditor,
  useEditorState,
} from "../../../plugin-api/index.ts";
import { isAboutDocuments } from "../citations.ts";
import type { Reading } from "../reader.ts";
import { DOCUMENT, useReading } from "../reader.ts";
import { Review } from "../revisions/Review.tsx";
import "./documents.css";
import { useRequest } from "../../../plugin-api/index.ts";
import { Library, Missing } from "./Library.tsx";
import { Reader } from "./Reader.tsx";
import { Search } from "./Search.tsx";
import { TraceSources } from "./TraceSources.tsx";

const SETTLE_MS = 100;

export default function Documents() {
  const { client } = useEditor();
  const reading = useReading();
  const changedAt = useLastChange();
  const ask = useMemo(
    () => (signal: AbortSignal) =>
      client.waitForVersion(changedAt).then(() => client.documents.list({ signal })),
    [client, changedAt],
  );
  const { value: documents, error } = useRequest(ask, changedAt ? SETTLE_MS : 0);
  let body = documents ? <Library documents={documents} /> : <Waiting error={error} />;
  if (reading) body = <Opened key={reading.slug} reading={reading} changedAt={changedAt} />;
  return (
    // biome-ignore lint/a11y/noStaticElementInteractions: it only hears the keys of its controls.
    <div className="documents nokey" onKeyDown={keepKeys}>
      {documents?.length ? <Search documents={documents} /> : null}
      {reading?.trace && <TraceSources trace={reading.trace} reading={reading} />}
      {reading?.review && (
        <Review key={`review ${reading.review}`} slug={reading.review} reading={reading} />
      )}
      {body}
    </div>
  );
}

/** It need not be in the list: a citation outlives the document's node. */
function Opened({ reading, changedAt }: { reading: Reading; changedAt: number }) {
  const { client } = useEditor();
  const { slug } = reading;
  const ask = useMemo(
    () => (signal: AbortSignal) =>
      client.waitForVersion(changedAt).then(() => client.documents.get(slug, { signal })),
    [client, slug, changedAt],
  );
  const { value: document, error } = useRequest(ask);
  if (document) return <Reader document={document} reading={reading} />;
  if (error?.code === "DOCUMENT_NOT_FOUND") return <Missing reading={reading} />;
  return <Waiting error={error} />;
}

function Waiting({ error }: { error?: Error }) {
  const isOffline = useEditorState((state) => state.status === "offline");
  if (!error) return <Loading>{isOffline ? "Waiting for the hub…" : undefined}</Loading>;
  return (
    <Notice icon={TriangleAlert} title="The documents cannot be shown">
      {errorMessage(error)}
    </Notice>
  );
}

/** Here the arrows scroll and Ctrl F searches. The canvas would move or delete its selection. */
function keepKeys(event: KeyboardEvent<HTMLElement>): void {
  const isFind = event.key === "f" && (event.ctrlKey || event.metaKey);
  if (isFind) {
    event.preventDefault();
    event.currentTarget.querySelector<HTMLInputElement>("[type=search]")?.select();
  }
  if (isFind || /^(Arrow|Delete|Backspace)/.test(event.key)) event.stopPropagation();
}

/** The last version at which a document, or which of them are on the canvas, may have changed. */
function useLastChange(): number {
  const { client } = useEditor();
  const [changedAt, setChangedAt] = useState(0);
  useEffect(() => {
    const isDocument = (node?: { node_type?: unknown }) => node?.node_type === DOCUMENT;
    const ids = new Set([...client.nodes.values()].filter(isDocument).map(({ id }) => id));
    return client.on("event", (event) => {
      const { type, payload, version } = event;
      const id = String(payload.id);
      const hasCome = type === "NodeAdded" && isDocument(payload) && ids.add(id);
      const hasGone = type === "CanvasCleared" || (type === "NodeRemoved" && ids.delete(id));
      if (hasCome || hasGone || isAboutDocuments(event)) setChangedAt(version);
    });
  }, [client]);
  return changedAt;
}
