// What the pane shows while no document is open: all of them, and the citations that fail.

import type { Citation, DocumentInfo } from "@canvas-hub/client";
import { ArrowLeft, FileQuestion, Files, FileText, FileUp } from "lucide-react";
import {
  Button,
  blobHashOf,
  CheckBadge,
  chooseFiles,
  errorMessage,
  formatCount,
  Notice,
  nameOf,
  showSource,
  sourceIn,
  useEditor,
  useEditorState,
} from "../../../plugin-api/index.ts";
import { citationsOf, useUnverified } from "../citations.ts";
import { ingestAgain } from "../ingest.ts";
import type { Reading } from "../reader.ts";
import { DOCUMENT, read } from "../reader.ts";
import { Outdated } from "./Outdated.tsx";

const MAX_LISTED = 200;
const STATUSES = { ingesting: "Reading…", failed: "Failed", aborted: "Stopped", ready: "" };

export function Library({ documents }: { documents: DocumentInfo[] }) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const add = mayEdit && (
    <Button icon={FileUp} onClick={() => chooseFiles(editor)}>
      Add a PDF
    </Button>
  );
  return (
    <div className="library stack">
      {documents.length ? (
        <section aria-label="In this workspace">
          <header className="row">
            <h3 className="grows">{formatCount(documents.length, "document")}</h3>
            {add}
          </header>
          <Outdated documents={documents} />
          <ul className="plain">
            {documents.map(({ slug, name, page_count, tables, status, outdated }) => (
              <li key={slug}>
                <button type="button" className="item" onClick={() => read(editor, { slug })}>
                  <FileText size={16} />
                  <span className="grows clipped">{name}</span>
                  <small className="soft">
                    {[
                      formatCount(page_count, "page"),
                      tables && formatCount(tables, "table"),
                      STATUSES[status] || (outdated && "Older reading"),
                    ]
                      .filter(Boolean)
                      .join(" · ")}
                  </small>
                </button>
              </li>
            ))}
          </ul>
        </section>
      ) : (
        <Notice icon={Files} title="No documents yet" actions={add}>
          {mayEdit ? "Drop a PDF on the canvas" : "When someone adds a PDF, you can come"} to read
          and search it here.
        </Notice>
      )}
      <Unverified />
    </div>
  );
}

function Unverified() {
  const editor = useEditor();
  const { unverified, problem } = useUnverified();
  const count = unverified.length;
  if (problem) {
    return (
      <section className="row">
        <p className="problem grows">The citations could not be checked. {problem}</p>
        <Button onClick={() => citationsOf(editor).refresh()}>Try again</Button>
      </section>
    );
  }
  if (!count) return null;

  function show({ kind, id, row_id, source_ref }: Citation) {
    const source = sourceIn(source_ref);
    const node = kind === "node" ? id : editor.canvas.edges.get(id)?.source;
    if (node !== undefined) editor.camera.panTo(node);
    if (editor.canvas[`${kind}s`].has(id)) editor.pick(`${kind}s`, id);
    if (source)
      showSource(
        editor,
        source,
        kind === "edge" ? { edge: id } : { node: id, row: row_id ?? undefined },
      );
  }

  function placeOf({ kind, id, row, col }: Citation): string {
    const { nodes, edges } = editor.canvas;
    const node = nodes.get(kind === "node" ? id : (edges.get(id)?.source ?? ""));
    const name = `${kind === "edge" ? "Edge from " : ""}“${node ? nameOf(node) : id}”`;
    return [name, row != null && `row ${row + 1}`, col != null && `column ${col + 1}`]
      .filter(Boolean)
      .join(", ");
  }

  return (
    <section aria-label="Unverified citations">
      <header className="row">
        <h3>{formatCount(count, "unverified citation")}</h3>
      </header>
      <ul className="plain">
        {unverified.slice(0, MAX_LISTED).map((each) => (
          <li key={JSON.stringify([each.kind, each.id, each.row, each.col])}>
            <button type="button" className="item" onClick={() => show(each)}>
              <span className="grows">
                <span className="clipped">{placeOf(each)}</span>
                <small className="soft">{errorMessage(each.message)}</small>
              </span>
              <CheckBadge state={each.state} />
            </button>
          </li>
        ))}
      </ul>
      {count > MAX_LISTED && <p className="soft more">and {count - MAX_LISTED} more</p>}
    </section>
  );
}

/** An invented document, or one whose node was pasted from another workspace. */
export function Missing({ reading: { slug, source } }: { reading: Reading }) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const node = [...editor.canvas.nodes.values()].find(
    ({ node_type, data }) => node_type === DOCUMENT && data.slug === slug,
  );
  const blob = node && blobHashOf(node);
  async function adopt(blob: string, name: string) {
    const made = await ingestAgain(editor, { blob, name });
    if (made) read(editor, { slug: made.slug });
  }
  const actions = (
    <>
      <Button icon={ArrowLeft} onClick={() => read(editor, null)}>
        All documents
      </Button>
      {blob && mayEdit && (
        <Button look="primary" onClick={() => adopt(blob, node.label || slug)}>
          Read it in this workspace
        </Button>
      )}
    </>
  );
  return (
    <Notice
      icon={FileQuestion}
      title={`This workspace has no document “${slug}”`}
      actions={actions}
    >
      {source?.quote && `It is cited for “${source.quote.slice(0, 300)}”, on page ${source.page}.`}
    </Notice>
  );
}
