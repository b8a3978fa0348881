import type { CanvasNode } from "@canvas-hub/client";
import { Suspense, useEffect, useRef } from "react";
import { useEditor, useEditorState } from "../canvas/context.ts";
import { loadable } from "../nodes/loadable.ts";
import { textOf } from "../ui/words.ts";
import "./text.css";

export interface FieldProps {
  node: CanvasNode;
  /** Its key in `data`, if that is not `text`. */
  field?: string;
  label: string;
  placeholder?: string;
  className?: string;
  /** It is on the canvas: it takes the focus, and the editing ends when it loses that. */
  isInline?: boolean;
  /** Hears of what is typed here. */
  onType?(text: string, before: string): void;
}

export const TextEditor = loadable(() => import("./TextEditor.tsx"));

/** A text in a node's `data`, in which others may be typing too. */
export function SharedField(props: FieldProps) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const value = props.node.data[props.field ?? "text"] ?? "";
  const isText = typeof value === "string";
  const wasTyping = useRef(props.isInline).current;
  useEffect(() => {
    if (wasTyping && !isText) editor.set({ editing: null });
  }, [editor, wasTyping, isText]);
  const still = (
    <div className={`shared-text still ${props.className ?? ""}`}>{textOf(value) || " "}</div>
  );
  if (!mayEdit || !isText) return still;
  return (
    <Suspense fallback={still}>
      <TextEditor key={props.node.id} {...props} />
    </Suspense>
  );
}
