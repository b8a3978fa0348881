import { Suspense, useEffect, useRef } from "react";
import { useEditor, useEditorState } from "../editor/context.ts";
import { textOf } from "../ui/format.ts";
import { loadable } from "../ui/loadable.ts";
import type { FieldProps } from "./TextEditor.tsx";
import "./text.css";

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
