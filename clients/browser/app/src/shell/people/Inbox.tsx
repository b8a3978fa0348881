import type { Connection, InboxItem, InboxPage, Role } from "@canvas-hub/client";
import { Inbox } from "lucide-react";
import { type MouseEvent, useEffect, useMemo, useState } from "react";
import { callHub, errorMessage, follow, pageOf } from "../hub.ts";
import { Avatar } from "../ui/Avatar.tsx";
import { Button } from "../ui/Button.tsx";
import { formatAgo } from "../ui/format.ts";
import { Loading, Notice } from "../ui/Notice.tsx";
import { toastError } from "../ui/Toasts.tsx";
import { useRequest } from "../ui/useRequest.ts";
import "./inbox.css";
import { ROLES } from "./roles.ts";

const PAGE = 50;
const MAX_SHOWN = 1000;
const DEEDS = { mention: "mentioned you in", reply: "replied in", invitation: "shared" };

/** What is unread, as it changes. */
export function useInbox(connection: Connection | undefined): InboxPage | undefined {
  const [unread, setUnread] = useState<InboxPage>();
  useEffect(() => {
    if (!connection) return;
    const stop = new AbortController();
    const watch = async () => {
      for await (const page of connection.inbox.watch({ signal: stop.signal })) setUnread(page);
    };
    // The page itself says why a connection has ended.
    watch().catch(() => setUnread(undefined));
    return () => stop.abort();
  }, [connection]);
  return unread;
}

export function InboxList({ connection, onFollow }: { connection: Connection; onFollow?(): void }) {
  const unread = useInbox(connection);
  const [limit, setLimit] = useState(PAGE);
  const { value, error } = useRequest(
    useMemo(
      () => (unread ? () => connection.inbox.list({ limit }) : null),
      [connection, unread, limit],
    ),
  );
  const markRead = (ids?: string[]) =>
    connection.inbox.markRead(ids).catch(toastError("That was not marked as read"));

  function open(event: MouseEvent<HTMLAnchorElement>, { id }: InboxItem) {
    // Over HTTP, as following the link may close the socket.
    callHub("inbox.mark_read", { ids: [id] }).catch(console.warn);
    follow(event);
    onFollow?.();
  }

  if (error) return <p className="problem inbox-bar">{errorMessage(error)}</p>;
  if (!value) return <Loading>Waiting for the hub…</Loading>;
  if (!value.items.length)
    return (
      <Notice icon={Inbox} title="Your inbox is empty">
        Mentions, replies and workspaces that are shared with you show here.
      </Notice>
    );
  return (
    <div className="inbox">
      <div className="inbox-bar row">
        <span className="grows soft">{value.unread ? `${value.unread} unread` : "All read"}</span>
        <Button look="quiet" disabled={!value.unread} onClick={() => markRead()}>
          Mark all as read
        </Button>
      </div>
      <ul className="plain">
        {value.items.map((item) => (
          <li key={item.id} className={item.is_read ? "" : "unread"}>
            <a
              className="item"
              href={pageOf(item.workspace, item.thread ? { thread: item.thread } : {})}
              onClick={(event) => open(event, item)}
            >
              <Avatar id={item.actor} name={item.actor_name} />
              <span className="grows">
                <span>
                  <strong dir="auto">{item.actor_name}</strong> {DEEDS[item.kind]}{" "}
                  <strong dir="auto">{item.title}</strong>
                </span>
                <span className="excerpt soft" dir="auto">
                  {item.kind === "invitation" ? ROLES[item.text as Role] : item.text}
                </span>
                <small className="soft">{formatAgo(item.at)}</small>
              </span>
              {!item.is_read && <span className="unread-dot" role="img" aria-label="Unread" />}
            </a>
          </li>
        ))}
      </ul>
      {value.next !== null && limit < MAX_SHOWN && (
        <div className="inbox-bar">
          <Button onClick={() => setLimit(limit + PAGE)}>Show older</Button>
        </div>
      )}
    </div>
  );
}
