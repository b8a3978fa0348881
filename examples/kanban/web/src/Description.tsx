import { useClient } from "@canvas-hub/react";
import { type OpenYjs, useYjs } from "@canvas-hub/react/yjs";
import Collaboration from "@tiptap/extension-collaboration";
import CollaborationCaret from "@tiptap/extension-collaboration-caret";
import { EditorContent, useEditor } from "@tiptap/react";
import StarterKit from "@tiptap/starter-kit";
import { colorOf } from "./model.ts";

export function Description({ id }: { id: string }) {
  const yjs = useYjs(id, "description");
  return yjs && <Editor key={yjs.doc.guid} doc={yjs.doc} provider={yjs.provider} />;
}

function Editor({ doc, provider }: OpenYjs) {
  const name = useClient().identity.id;
  const editor = useEditor({
    extensions: [
      StarterKit.configure({ undoRedo: false }), // Collaboration brings its own undo.
      Collaboration.configure({ document: doc }),
      CollaborationCaret.configure({ provider, user: { name, color: colorOf(name) } }),
    ],
    editorProps: { attributes: { role: "textbox", "aria-label": "Description" } },
  });
  return <EditorContent editor={editor} />;
}
