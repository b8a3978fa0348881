import type { CanvasNode } from "@canvas-hub/client";
import { useEffect, useLayoutEffect, useRef } from "react";
import { useEditor } from "../editor/context.ts";
import type { DraftProps } from "../ui/Draft.tsx";
import { useDraft } from "../ui/Draft.tsx";

type Props = DraftProps & { onTab?(step: number): void };

/** Text being edited in place. It has the focus, and the editing ends when it loses that. */
export function InlineText({ onTab, className = "", ...given }: Props) {
  const editor = useEditor();
  const { props, commit } = useDraft(given);
  const ref = useRef<HTMLTextAreaElement>(null);
  const session = useRef(editor.state.editing);

  useEffect(() => {
    const area = ref.current as HTMLTextAreaElement;
    area.focus({ preventScroll: true });
    area.select();
    const [line = "", ...rest] = editor.typedAhead.split("\n");
    editor.typedAhead = "";
    // The one way to insert text as typing does, with its events and its undo.
    if (line) document.execCommand("insertText", false, line);
    if (rest.length || editor.hasLeftAhead) area.blur();
  }, [editor]);

  useLayoutEffect(() => {
    const area = ref.current as HTMLTextAreaElement;
    area.style.height = "0";
    area.style.height = `${area.scrollHeight}px`;
  });

  return (
    <textarea
      {...props}
      ref={ref}
      rows={1}
      className={`inline-text nodrag nopan nokey ${className}`}
      onBlur={() => {
        props.onBlur();
        // Going to another window for a moment is no reason to stop.
        const hasLeft = document.activeElement !== ref.current;
        if (hasLeft && editor.state.editing === session.current) editor.set({ editing: null });
      }}
      onKeyDown={(event) => {
        props.onKeyDown(event);
        if (event.key === "Tab" && onTab) {
          event.preventDefault();
          commit();
          onTab(event.shiftKey ? -1 : 1);
        }
      }}
    />
  );
}

export function InlineLabel({
  node,
  ...rest
}: Omit<Props, "value" | "onCommit"> & { node: CanvasNode }) {
  const editor = useEditor();
  const onCommit = (label: string, base: string) => editor.label(node.id, label, base);
  return <InlineText label="Label" {...rest} value={node.label} merges onCommit={onCommit} />;
}
