import type { Editor } from "./editor.ts";

/** Makes a getter of some state that each open canvas has once. It is created on first use. */
export function perEditor<Value extends object>(
  create: (editor: Editor) => Value,
): (editor: Editor) => Value {
  const values = new WeakMap<Editor, Value>();
  return (editor) => {
    const value = values.get(editor) ?? create(editor);
    values.set(editor, value);
    return value;
  };
}
