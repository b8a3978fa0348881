"use client";

// `@canvas-hub/react/yjs`. It is a separate import, as it brings Yjs and its providers.

import { type YjsDocument, YjsDocuments } from "@canvas-hub/client/yjs";
import { useEffect, useState } from "react";
import { useClient } from "./context.ts";

export { YjsDocuments };
export type OpenYjs = Pick<YjsDocument, "doc" | "provider">;

/** The Yjs document at a field of a node. It is null in the first render, and on a server. */
export function useYjs(id: string, field: string): OpenYjs | null {
  const client = useClient();
  const [opened, setOpened] = useState<{ of: unknown[]; yjs: OpenYjs } | null>(null);
  useEffect(() => {
    if (client.isClosed) return;
    const yjs = client.use(YjsDocuments).open(id, field);
    setOpened({ of: [client, id, field], yjs });
    // A moment later, so that StrictMode's second run finds it open, and keeps its socket.
    return () => queueMicrotask(yjs.close);
  }, [client, id, field]);
  const isCurrent = [client, id, field].every((each, at) => each === opened?.of[at]);
  return opened && isCurrent ? opened.yjs : null;
}
