import { newId } from "@canvas-hub/client";
import { useCallback, useSyncExternalStore } from "react";
import { addNodeCommand } from "../actions/edits.ts";
import { useEditor, useEditorState } from "../editor/context.ts";
import type { Editor } from "../editor/editor.ts";
import { defaultTypeFor } from "../registry/nodeTypes.ts";
import { Button } from "../ui/Button.tsx";
import { toast } from "../ui/Toasts.tsx";
import { wordsOf } from "./content.ts";
import { Offers } from "./Offers.tsx";
import type { Restorable } from "./restore.ts";
import { isRestorable, restoration, withOthersEdits } from "./restore.ts";
import type { Unsaved } from "./store.ts";
import { keyOf, removeUnsaved, useUnsaved } from "./store.ts";

const CASCADE = 24;

export function CanvasOffers() {
  const { slug } = useEditor().client.meta;
  const mayEdit = useEditorState((state) => state.mayEdit);
  return (
    <Offers
      shows={({ workspace, reason }) => workspace === slug && reason !== null}
      restoring={(items) => mayEdit && <RestoreButton items={items} />}
    />
  );
}

/** Words whose node cannot be made again become a note. A refusal offers them anew. */
async function restore(editor: Editor, offered: Unsaved[]): Promise<void> {
  const { client, camera } = editor;
  const updated: Restorable[] = [];
  for (const each of offered)
    updated.push(isRestorable(client, each) ? await withOthersEdits(client, each) : each);
  // Another click, or another tab, may have taken some meanwhile.
  const items = updated.filter((each) => useUnsaved.getState().items.has(keyOf(each)));
  if (client.isClosed) return;
  const whole = items.filter((each) => isRestorable(client, each));
  const notes = items
    .filter((each) => !whole.includes(each))
    .map(({ texts }, at) => {
      const center = { x: camera.middle.x + at * CASCADE, y: camera.middle.y + at * CASCADE };
      const data = { text: wordsOf(texts) };
      return addNodeCommand(editor, defaultTypeFor("text"), center, { data });
    });
  const commands = [...restoration(client, whole), ...notes];
  removeUnsaved(items);
  editor.run(commands, newId());
  for (const edit of whole.flatMap(({ edits = [] }) => edits)) editor.amend([edit]);
  if (whole.some(({ isStale }) => isStale))
    toast("Restored as you last saw it", {
      detail: "It lacks any edits that others made after that. You can find those in History.",
      isError: true,
    });
  const ids = commands.flatMap(({ name, payload }) => (name === "add_node" && payload.id) || []);
  editor.select(ids.filter((id) => editor.scene.boxes.has(id)));
  if (ids[0]) camera.reveal(ids[0]);
}

function RestoreButton({ items }: { items: Unsaved[] }) {
  const editor = useEditor();
  const { client } = editor;
  const subscribe = useCallback((listener: () => void) => client.on("change", listener), [client]);
  const isWhole = useSyncExternalStore(subscribe, () =>
    items.some((each) => isRestorable(client, each)),
  );
  return (
    <Button look="primary" onClick={() => restore(editor, items)}>
      {items.length > 1 ? "Restore all" : isWhole ? "Restore" : "Add as a note"}
    </Button>
  );
}
