import { memo } from "react";
import { useEditor } from "../../canvas/context.ts";
import { MAX_RENDERED, SafeMarkdown } from "../../text/SafeMarkdown.tsx";
import { SharedField } from "../../text/SharedField.tsx";
import { textOf } from "../../ui/words.ts";
import type { NodeViewProps } from "../registry.ts";
import "./note.css";
import { hasOwnLabel, keepLabel } from "./text.ts";

const Rendered = memo(({ text }: { text: string }) => (
  <>
    <SafeMarkdown text={text.slice(0, MAX_RENDERED)} />
    {text.length > MAX_RENDERED && <p className="soft">… Open the note to read the rest.</p>}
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
