import type { CommentThread } from "@canvas-hub/client";
import { MessageSquare, MessageSquarePlus } from "lucide-react";
import { useCallback, useState } from "react";
import { useShallow } from "zustand/react/shallow";
import {
  Button,
  formatCount,
  IconButton,
  Loading,
  Notice,
  nameOfActor,
  Select,
  useEditor,
  useEditorState,
  useRequest,
} from "../../plugin-api/index.ts";
import "./comments.css";
import type { Candidate } from "./mentions.ts";
import { NewThread } from "./NewThread.tsx";
import { type Filter, startThread, stateOf, useComments, useLive } from "./state.ts";
import { ThreadCard } from "./ThreadCard.tsx";

const PAGE = 50;
const FILTERS: Record<Filter, string> = {
  open: "Open",
  resolved: "Resolved",
  all: "All",
  mentions: "Mentioning me",
  own: "I wrote in",
  selection: "On the selection",
};

export default function CommentsPanel() {
  const editor = useEditor();
  const threads = useLive((live) => live.threads);
  const isLoaded = useLive((live) => live.isLoaded);
  const { draft, focused, filter } = useComments((state) => state);
  const selected = useEditorState((state) => state.selection.nodes);
  const mayComment = useEditorState((state) => state.mayComment);
  const isOffline = useEditorState((state) => state.status === "offline");
  const [query, setQuery] = useState("");
  const [limit, setLimit] = useState(PAGE);
  const people = usePeople(threads);
  const own = editor.client.identity.id;

  const tests: Record<Filter, (thread: CommentThread) => boolean> = {
    open: ({ resolved }) => !resolved,
    resolved: ({ resolved }) => resolved,
    all: () => true,
    mentions: ({ comments }) => comments.some(({ mentions }) => mentions.includes(own)),
    own: ({ comments }) => comments.some(({ author }) => author === own),
    selection: ({ node }) => node !== null && selected.has(editor.scene.visibleIdOf(node)),
  };
  const hasText = ({ comments }: CommentThread) =>
    comments.some((it) =>
      `${it.author} ${it.author_name ?? ""} ${it.body ?? ""}`
        .toLowerCase()
        .includes(query.trim().toLowerCase()),
    );
  const matching = threads
    .filter((it) => it.id === focused || (tests[filter](it) && hasText(it)))
    .reverse();
  const shown = matching.filter((it, place) => place < limit || it.id === focused);

  function start() {
    const [node] = selected;
    startThread(editor, selected.size === 1 ? { node } : {});
  }

  return (
    <div className="comments">
      <div className="row filters">
        <Select
          aria-label="Show"
          value={filter}
          options={FILTERS}
          onChange={(next) => stateOf(editor).setState({ filter: next, focused: null })}
        />
        <input
          className="input"
          type="search"
          aria-label="Search the comments"
          placeholder="Search…"
          value={query}
          onChange={({ target }) => {
            setQuery(target.value);
            stateOf(editor).setState({ focused: null });
          }}
        />
        {mayComment && <IconButton label="New thread" icon={MessageSquarePlus} onClick={start} />}
      </div>
      {draft && mayComment && <NewThread draft={draft} people={people} />}
      {shown.map((thread) => (
        <ThreadCard key={thread.id} thread={thread} people={people} />
      ))}
      {matching.length > shown.length && (
        <Button onClick={() => setLimit(limit + PAGE)}>
          Show {formatCount(Math.min(matching.length - shown.length, PAGE), "older thread")}
        </Button>
      )}
      {!shown.length &&
        !draft &&
        (isLoaded || isOffline ? (
          <Notice
            icon={MessageSquare}
            title={threads.length ? "No thread matches" : "No comments yet"}
          >
            {mayComment && "Select a node or point at a place, and press M."}
          </Notice>
        ) : (
          <Loading />
        ))}
    </div>
  );
}

/** Those who can be mentioned: the members, who is here, who has written, and one's own bots. */
function usePeople(threads: readonly CommentThread[]): Candidate[] {
  const { client } = useEditor();
  const names = useEditorState((state) => state.names);
  const here = useEditorState(useShallow(({ collaborators }) => collaborators.map(({ id }) => id)));
  // Asked again around Share, which may add someone.
  const isSharing = useEditorState((state) => state.dialog === "share");
  const listMembers = useCallback(() => client.members.list(), [client, isSharing]);
  const members = useRequest(listMembers).value ?? [];
  const enabled = members.filter(({ disabled }) => !disabled).map(({ user }) => user);
  const listBots = useCallback(() => client.accounts.listTokens(), [client]);
  const bots = useRequest(client.identity.scopes.includes("member") ? listBots : null).value ?? [];
  const written = threads.flatMap(({ comments }) =>
    comments.flatMap((it) => [it.author, ...it.mentions.filter((id) => !names.has(id))]),
  );
  const ids = new Set([
    ...enabled,
    ...here,
    ...(enabled.includes("*") || !members.length ? names.keys() : []),
    ...written,
    ...bots.filter((it) => it.workspaces?.includes(client.meta.slug) ?? true).map(({ id }) => id),
  ]);
  const known = new Map([
    ...names,
    ...members.flatMap(({ user, name }) => (name ? [[user, name] as const] : [])),
  ]);
  return [...ids]
    .filter((id) => id !== "*" && id !== client.identity.id)
    .map((id) => ({ id, name: nameOfActor(known, id) }));
}
