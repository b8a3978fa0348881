import { memo } from "react";
import type { NodeViewProps } from "../../plugin-api/index.ts";
import { SharedField, textOf, useEditor } from "../../plugin-api/index.ts";
import { MAX_MARKDOWN_LENGTH, SafeMarkdown } from "../../plugin-api/markdown.ts";
import "./note.css";
import { hasOwnLabel, keepLabel } from "./text.ts";

const Rendered = memo(({ text }: { text: string }) => (
  <>
    <SafeMarkdown text={text.slice(0, MAX_MARKDOWN_LENGTH)} />
    {text.length > MAX_MARKDOWN_LENGTH && <p className="soft">… Open the note to read the rest.</p>}
  </>
));

export default function Note({ node, editing }: NodeViewProps) {
  const editor = useEditor();
  const text = textOf(node.data.text);
  return (
    <div className="note markdown">
      {hasOwnLabel(node) && <h3>{node.label}</h3>}
      {editing !== null ? (
        <SharedField
          node={node}
          label="Markdown"
          placeholder="Write in Markdown…"
          isInline
          onType={(typed, before) => keepLabel(editor, node.id, typed, before)}
        />
      ) : (
        <Rendered text={text} />
      )}
      {editing === null && !text && !node.label && <p className="soft">Empty note</p>}
    </div>
  );
}
