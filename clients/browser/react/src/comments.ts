"use client";

import { Comments, type CommentThread, type LiveComments } from "@canvas-hub/client/core";
import { useCallback, useMemo } from "react";
import { useClient } from "./context.ts";
import { type IsEqual, revisionOf, useSelection } from "./store.ts";

export interface CommentsState {
  /** The oldest first, with your pending changes. */
  threads: readonly CommentThread[];
  /** To write with: `create`, `reply`, `edit`, `delete`, `resolve` and `reopen`. */
  comments: LiveComments;
}

/** The workspace's threads, or only those on a node, or only the open or the resolved ones. */
export function useComments(filter: { node?: string; resolved?: boolean } = {}): CommentsState {
  const comments = useClient().use(Comments).live();
  const threads = useLiveComments((live) =>
    live.threads.filter(
      ({ node, resolved }) =>
        (filter.node ?? node) === node && (filter.resolved ?? resolved) === resolved,
    ),
  );
  return useMemo(() => ({ threads, comments }), [threads, comments]);
}

/** As `useSelector`, for anything that is computed from the comments. */
export function useLiveComments<Value>(
  select: (live: LiveComments) => Value,
  isEqual?: IsEqual<Value>,
): Value {
  const live = useClient().use(Comments).live();
  const subscribe = useCallback((notify: () => void) => live.on("change", notify), [live]);
  const revision = () => revisionOf(live, subscribe);
  return useSelection(subscribe, revision, () => select(live), isEqual);
}
