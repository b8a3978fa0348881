import { useCallback, useMemo, useSyncExternalStore } from "react";
import { useEditor } from "../editor/context.ts";
import { type Check, type CheckSubject, NOT_CHECKED } from "./checks.ts";
import { sourceViewer } from "./sources.ts";

/** It is checked while it is shown, and again whenever it changes. */
export function useCheck(about: CheckSubject | undefined): Check {
  const editor = useEditor();
  const key = about && JSON.stringify(about);
  const subject = useMemo(() => (key ? (JSON.parse(key) as CheckSubject) : undefined), [key]);
  const subscribe = useCallback(
    (listener: () => void) =>
      (subject && sourceViewer()?.watch?.(editor, subject, listener)) ?? (() => {}),
    [editor, subject],
  );
  return useSyncExternalStore(
    subscribe,
    () => (subject && sourceViewer()?.checkOf?.(editor, subject)) ?? NOT_CHECKED,
  );
}
