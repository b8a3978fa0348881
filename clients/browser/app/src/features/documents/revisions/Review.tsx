// A revision's changes, above the page that shows each.

import type { AcceptOptions, RevisionChange, SettledChanges } from "@canvas-hub/client";
import { X } from "lucide-react";
import { useEffect, useRef, useState } from "react";
import {
  Button,
  errorMessage,
  formatCount,
  IconButton,
  useEditor,
  useEditorState,
} from "../../../plugin-api/index.ts";
import type { Reading } from "../reader.ts";
import { read } from "../reader.ts";
import { ChangeRow } from "./ChangeRow.tsx";
import { OFFLINE } from "./revisions.ts";
import { useChanges } from "./useChanges.ts";
import "./revisions.css";

const MAX_SHOWN = 200;

export function Review({ slug, reading }: { slug: string; reading: Reading }) {
  const editor = useEditor();
  const { documents } = editor.client;
  const mayEdit = useEditorState((state) => state.mayEdit);
  const isOffline = useEditorState((state) => state.status === "offline");
  const { value, error } = useChanges(slug);
  const [isBusy, setBusy] = useState(false);
  const [said, setSaid] = useState("");
  const { changes = [], unchanged = [], truncated = false } = value ?? {};
  const pending = changes.filter(({ kept }) => !kept);
  // After an undo, what was last said is no longer so.
  const lastCount = useRef(0);
  useEffect(() => {
    if (pending.length > lastCount.current) setSaid("");
    lastCount.current = pending.length;
  }, [pending.length]);
  useEffect(() => setSaid((text) => (text === OFFLINE && !isOffline ? "" : text)), [isOffline]);

  async function settle(request: () => Promise<SettledChanges>, verb: string) {
    if (isBusy) return;
    if (isOffline) return setSaid(OFFLINE);
    setBusy(true);
    setSaid(await request().then((result) => summaryOf(result, verb), errorMessage));
    setBusy(false);
  }
  const accept = (options: AcceptOptions) =>
    settle(() => documents.acceptChanges(slug, options), "updated");
  const dismiss = (id: string) => settle(() => documents.dismissChanges(slug, [id]), "kept");
  const rowsOf = (some: RevisionChange[]) =>
    some
      .slice(0, MAX_SHOWN)
      .map((change) => (
        <ChangeRow key={change.id} {...{ change, slug }} actions={mayEdit && { accept, dismiss }} />
      ));

  return (
    <section className="revision-review" aria-label="Changes in this revision" aria-busy={isBusy}>
      <header className="row">
        <h3 className="grows">{value ? titleOf(pending.length, truncated) : "Changes"}</h3>
        {mayEdit && pending.length + unchanged.length > 0 && (
          <Button look="primary" onClick={() => accept({})}>
            {pending.length ? "Accept all" : "Cite this revision"}
          </Button>
        )}
        <IconButton
          label="Close the changes"
          icon={X}
          onClick={() => read(editor, { ...reading, review: undefined })}
        />
      </header>
      {error && <p className="problem">{errorMessage(error)}</p>}
      {!value && !error && (
        <p className="soft">{isOffline ? "Waiting for the hub…" : "Comparing…"}</p>
      )}
      <p role="status" className="soft">
        {said}
      </p>
      <div className="listed">
        <ul className="plain" aria-label="Changes">
          {rowsOf(changes)}
        </ul>
        {changes.length > MAX_SHOWN && (
          <p className="soft">and {changes.length - MAX_SHOWN} more</p>
        )}
        {unchanged.length > 0 && (
          <details>
            <summary className="soft">{formatCount(unchanged.length, "unchanged value")}</summary>
            <ul className="plain" aria-label="Unchanged">
              {rowsOf(unchanged)}
            </ul>
          </details>
        )}
      </div>
    </section>
  );
}

function titleOf(count: number, isTruncated: boolean): string {
  if (!count) return "No changes to review";
  return `${formatCount(count, "change")}${isTruncated ? " or more" : ""} to review`;
}

function summaryOf({ settled, skipped, overwritten }: SettledChanges, verb: string): string {
  const causes = {
    not_pending: "someone has accepted or edited meanwhile",
    edited: "someone has edited on the canvas",
    uncertain: "had no certain match",
    shared_unit: "would give other numbers a wrong unit",
  };
  const left = Object.entries(causes).flatMap(([cause, words]) => {
    const count = skipped.filter((each) => each.cause === cause).length;
    return count ? [`Skipped ${count} that ${words}.`] : [];
  });
  return [
    settled.length ? `${formatCount(settled.length, "value")} ${verb}.` : "",
    ...overwritten.map(({ edited }) => `Overwrote “${edited}”.`),
    ...left,
  ].join(" ");
}
