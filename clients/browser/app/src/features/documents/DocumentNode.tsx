import { BookOpen, FileText } from "lucide-react";
import { useEffect, useState } from "react";
import type { NodeViewProps } from "../../plugin-api/index.ts";
import {
  blobHashOf,
  formatCount,
  IconButton,
  InlineLabel,
  isEnabled,
  isSlug,
  StoredImage,
  textOf,
  useEditor,
  useEditorState,
} from "../../plugin-api/index.ts";
import { IngestStatus } from "./IngestStatus.tsx";
import { usePagesDone } from "./ingest.ts";
import { pageUrl, read } from "./reader.ts";
import { RevisionStatus } from "./revisions/RevisionStatus.tsx";
import "./document.css";

const THUMBNAIL_SCALE = 0.75;

export default function DocumentNode({ node, editing }: NodeViewProps) {
  const editor = useEditor();
  const { data, label } = node;
  const slug = isEnabled("documents") && isSlug(data.slug) ? data.slug : "";
  const status = textOf(data.status);
  const pageCount = Number(data.page_count) || 0;
  const isLive = useEditorState(
    (state) => slug !== "" && state.pastVersion === null && status === "ingesting",
  );
  const pagesDone = usePagesDone(slug, isLive);
  // A node pasted from another workspace says "ready" both before and after this one has the file.
  const [storedBy, setStoredBy] = useState("");
  useEffect(
    () =>
      editor.client.on("event", ({ id, type, payload }) => {
        if (type === "DocBronzed" && payload.slug === slug) setStoredBy(id);
      }),
    [editor, slug],
  );
  const blank = <FileText size={32} strokeWidth={1.25} />;
  return (
    <div className="document">
      <div className="cover">
        {slug ? (
          <StoredImage
            src={pageUrl(editor, slug, 1, THUMBNAIL_SCALE)}
            alt=""
            fallback={blank}
            occasion={storedBy}
          />
        ) : (
          blank
        )}
      </div>
      <div className="about">
        <div className="row">
          <div className="grows">
            {editing === null ? (
              <p className="title clipped" data-field="label" title={label}>
                {label || "Document"}
              </p>
            ) : (
              <InlineLabel node={node} className="title" />
            )}
            <small className="soft">{formatCount(pageCount, "page")}</small>
          </div>
          {slug && (
            <IconButton
              className="nodrag"
              label="Read"
              icon={BookOpen}
              onClick={() => read(editor, { slug })}
            />
          )}
        </div>
        <IngestStatus
          {...{ slug, status, pageCount, pagesDone }}
          name={label || slug}
          blob={blobHashOf(node)}
          problem={textOf(data.problem)}
          warning={textOf(data.warning)}
        />
        {slug && <RevisionStatus node={node} slug={slug} />}
      </div>
    </div>
  );
}
