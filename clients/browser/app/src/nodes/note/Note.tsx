import { memo } from "react";
import Markdown, { type Components } from "react-markdown";
import gfm from "remark-gfm";
import { useEditor } from "../../canvas/context.ts";
import { SharedField } from "../../text/SharedField.tsx";
import { textOf } from "../../ui/words.ts";
import type { NodeViewProps } from "../registry.ts";
import "./note.css";
import { hasOwnLabel, keepLabel } from "./text.ts";

// Parsing takes about a millisecond for each thousand characters, and far more for some.
const MAX_RENDERED = 10_000;
const PLUGINS = [gfm];

const COMPONENTS: Components = {
  a: ({ href, children }) => (
    <a className="nodrag" href={href || undefined} target="_blank" rel="noopener noreferrer">
      {children}
    </a>
  ),
  // A picture from elsewhere would tell its host who is looking.
  img: ({ src, alt }) => (
    <a className="nodrag" href={src || undefined} target="_blank" rel="noopener noreferrer">
      {alt || "Picture"}
    </a>
  ),
};

const Rendered = memo(({ text }: { text: string }) => (
  <>
    <Markdown remarkPlugins={PLUGINS} components={COMPONENTS}>
      {text.slice(0, MAX_RENDERED)}
    </Markdown>
    {text.length > MAX_RENDERED && <p className="soft">… Open the note to read the rest.</p>}
  </>
));

export default function Note({ node, editing }: NodeViewProps) {
  const editor = useEditor();
  const text = textOf(node.data.text);
  return (
    <div className="note">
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
