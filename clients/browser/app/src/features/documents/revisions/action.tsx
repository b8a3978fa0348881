import type { CanvasNode } from "@canvas-hub/client";
import { FileDiff } from "lucide-react";
import { useState } from "react";
import type { ActionOptions, Editor } from "../../../plugin-api/index.ts";
import {
  Dialog,
  Field,
  Form,
  onlySelected,
  showDialog,
  textOf,
  toast,
  useEditor,
} from "../../../plugin-api/index.ts";
import { DOCUMENT } from "../reader.ts";
import { markAsRevision, recordOf } from "./revisions.ts";

function selectedDocument(editor: Editor): CanvasNode | undefined {
  const item = onlySelected(editor);
  return item && "node_type" in item && item.node_type === DOCUMENT ? item : undefined;
}

/** By slug, the names of the other documents. */
function othersThan({ canvas }: Editor, { data: own }: CanvasNode): Map<string, string> {
  const others = [...canvas.nodes.values()].filter(
    ({ node_type, data }) => node_type === DOCUMENT && data.slug !== own.slug,
  );
  return new Map(others.map(({ data, label }) => [textOf(data.slug), label]));
}

export const markAsRevisionAction: ActionOptions = {
  title: "Mark as a revision of…",
  icon: FileDiff,
  inContextMenu(editor) {
    const node = selectedDocument(editor);
    return node !== undefined && othersThan(editor, node).size > 0;
  },
  run(editor) {
    const node = selectedDocument(editor);
    if (!node) toast("Select the newer document first", { isError: true });
    else if (!othersThan(editor, node).size) toast("There is no other document", { isError: true });
    else showDialog(editor, ({ onClose }) => <ChooseEarlier node={node} onClose={onClose} />);
  },
};

function ChooseEarlier({ node, onClose }: { node: CanvasNode; onClose(): void }) {
  const editor = useEditor();
  const others = othersThan(editor, node);
  const [earlier, setEarlier] = useState(
    [...recordOf(node).earlier, ...others.keys()].find((slug) => others.has(slug)) ?? "",
  );
  return (
    <Dialog title="Mark as a revision" onClose={onClose}>
      <Form
        verb="Compare"
        onSubmit={() => markAsRevision(editor, node, earlier).then(onClose)}
        onCancel={onClose}
      >
        <p className="soft file-name">
          What the canvas cites from the earlier one is looked up in “{node.label}”. No value
          changes until you accept it.
        </p>
        <Field label="It replaces">
          <select
            className="input"
            value={earlier}
            onChange={({ target }) => setEarlier(target.value)}
          >
            {[...others].map(([slug, name]) => (
              <option key={slug} value={slug}>
                {name} ({slug})
              </option>
            ))}
          </select>
        </Field>
      </Form>
    </Dialog>
  );
}
