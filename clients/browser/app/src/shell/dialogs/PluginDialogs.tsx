import { newId } from "@canvas-hub/client";
import type { ComponentType } from "react";
import { Suspense } from "react";
import { createStore, useStore } from "zustand";
import { useEditor } from "../editor/context.ts";
import type { Editor } from "../editor/editor.ts";
import { perEditor } from "../editor/perEditor.ts";
import { ErrorBoundary } from "../ui/ErrorBoundary.tsx";
import { toastError } from "../ui/Toasts.tsx";

type DialogView = ComponentType<{ onClose(): void }>;

const dialogsOf = perEditor(() =>
  createStore<{ open: { id: string; View: DialogView }[] }>(() => ({ open: [] })),
);

/** Shows a component that renders a `Dialog`, above any that are open. Returns what closes it. */
export function showDialog(editor: Editor, View: DialogView): () => void {
  close(editor, View);
  dialogsOf(editor).setState(({ open }) => ({ open: [...open, { id: newId(), View }] }));
  return () => close(editor, View);
}

function close(editor: Editor, View: DialogView): void {
  dialogsOf(editor).setState(({ open }) => ({ open: open.filter((each) => each.View !== View) }));
}

export function PluginDialogs() {
  const editor = useEditor();
  return useStore(dialogsOf(editor)).open.map(({ id, View }) => {
    const onError = (error: unknown) => {
      close(editor, View);
      toastError("The dialog could not be shown")(error);
    };
    return (
      <ErrorBoundary key={id} fallback={false} onError={onError}>
        <Suspense>
          <View onClose={() => close(editor, View)} />
        </Suspense>
      </ErrorBoundary>
    );
  });
}
