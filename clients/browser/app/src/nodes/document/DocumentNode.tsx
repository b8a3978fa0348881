import { BookOpen, FileText } from "lucide-react";
import { useEffect, useState } from "react";
import { useEditor, useEditorState } from "../../canvas/context.ts";
import { InlineLabel } from "../../canvas/InlineText.tsx";
import { usePagesDone } from "../../documents/ingest.ts";
import { Standing } from "../../documents/Standing.tsx";
import { isSlug, pageUrl, read } from "../../documents/sources.ts";
import { hashOf } from "../../files/blobs.ts";
import { StoredImage } from "../../files/StoredImage.tsx";
import { IconButton } from "../../ui/Button.tsx";
import { counted, textOf } from "../../ui/words.ts";
import type { NodeViewProps } from "../registry.ts";
import "./document.css";

const THUMBNAIL_SCALE = 0.75;

export default function DocumentNode({ node, editing }: NodeViewProps) {
  const editor = useEditor();
  const { data, label } = node;
  const slug = isSlug(data.slug) ? data.slug : "";
  const status = textOf(data.status);
  const pageCount = Number(data.page_count) || 0;
  const isLive = useEditorState((state) => state.past === null && status === "ingesting");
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
            <small className="soft">{counted(pageCount, "page")}</small>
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
        <Standing
          {...{ slug, status, pageCount, pagesDone }}
          name={label || slug}
          blob={hashOf(node)}
          problem={textOf(data.problem)}
          warning={textOf(data.warning)}
        />
      </div>
    </div>
  );
}
