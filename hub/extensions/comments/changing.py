"""The changes to threads. Each is one transaction, with the notices that it causes."""

import re
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, Row, Table, func, select, update

from hub.api import WorkspaceKey
from hub.api.people import Inbox, Notice, People, is_member
from hub.api.sql import in_workspace
from hub.extensions.comments.anchors import Anchor
from hub.extensions.comments.side_tables import comments, threads
from hub_protocol import Identity, errors
from hub_protocol.values import JsonObject

ADDED, EDITED, DELETED = "CommentAdded", "CommentEdited", "CommentDeleted"
RESOLVED, REOPENED = "ThreadResolved", "ThreadReopened"
EVENT_TYPES = (ADDED, EDITED, DELETED, RESOLVED, REOPENED)

MAX_MENTIONS = 30
MAX_IN_THREAD, MAX_OF_AUTHOR, MAX_IN_WORKSPACE = 300, 10_000, 30_000

# Not the @ of an e-mail address, and not the full stop after a name. Many scripts put no space
# around a name, so an id in Latin letters ends where they do.
_LATIN = r"0-9A-Za-z_\xc0-\xd6\xd8-\xf6\xf8-\u024f\u1e00-\u1eff"
_IDS = "|".join(f"[{each}](?:[{each}./-]{{0,126}}[{each}])?" for each in (_LATIN, r"\w"))
_MENTION = re.compile(rf"(?<![{_LATIN}@/-])[@\uff20]({_IDS})")


class Change(NamedTuple):
    """The event to log. Without a payload, nothing has changed."""

    type: str
    thread: str
    comment: str
    payload: JsonObject | None


class Threads:
    """One workspace's threads, as one author changes them."""

    def __init__(
        self,
        connection: Connection,
        key: WorkspaceKey,
        identity: Identity,
        people: People,
        inboxes: Sequence[Inbox],
    ) -> None:
        self._connection = connection
        self._key = key
        self._identity = identity
        self._author = {"author": identity.id, "by_member": is_member(identity)}
        self._people = people
        self._inboxes = inboxes

    def add(
        self, id: str, about: Anchor | str, body: str, mentions: list[str] | None, name: str | None
    ) -> Change:
        """`about` is the anchor of a new thread, or the id of one."""
        if (earlier := self._find(comments, id)) is not None:
            if not self._is_own(earlier):
                raise errors.IdempotencyConflict("Another comment has this id. Use a new one.")
            return Change(ADDED, earlier.thread, id, None)
        self._check_room(MAX_IN_WORKSPACE, "workspace")
        self._check_room(MAX_OF_AUTHOR, "author", comments.c.author == self._identity.id)
        if isinstance(about, Anchor):
            fields = {"node": about.node, "anchor": msgspec.to_builtins(about)}
            self._insert(threads, id, fields | {"opened_at": self._after_last_thread()})
        thread = self._thread(id if isinstance(about, Anchor) else about)
        self._check_room(MAX_IN_THREAD, "thread", comments.c.thread == thread.id)
        mentions, name = self._mentioned(body, mentions), self._name(name)
        others = self._participants(thread.id)
        content = {"body": body, "mentions": mentions}
        about_it = {"thread": thread.id, "author_name": name, "posted_at": time.time()}
        self._insert(comments, id, self._author | content | about_it)
        self._notify(thread.id, id, body, name, mentions, others)
        return _change(ADDED, thread, id, content)

    def edit(self, id: str, body: str, mentions: list[str] | None) -> Change:
        comment = self._comment(id)
        if not self._is_own(comment):
            raise errors.AccessDenied("Only its author may edit a comment.")
        content = {"body": body, "mentions": (mentions := self._mentioned(body, mentions))}
        if (comment.body, comment.mentions) == (body, mentions):
            return Change(EDITED, comment.thread, id, None)
        self._update(comments, id, content | {"edited_at": time.time()})
        for inbox in self._inboxes:
            inbox.set_text(self._connection, self._key, id, body)
        new = [each for each in mentions if each not in comment.mentions]
        self._notify(comment.thread, id, body, self._name(comment.author_name), new, [])
        return _change(EDITED, self._thread(comment.thread), id, content)

    def delete(self, id: str, *, is_moderator: bool) -> Change:
        if (comment := self._find(comments, id)) is None:
            raise _missing("comment", id)
        if not (is_moderator or self._is_own(comment)):
            raise errors.AccessDenied("Only its author may delete a comment.")
        if comment.body is None:
            return Change(DELETED, comment.thread, id, None)
        self._update(comments, id, {"body": None, "mentions": []})
        for inbox in self._inboxes:
            inbox.set_text(self._connection, self._key, id, None)
        return _change(DELETED, self._thread(comment.thread), id, {})

    def resolve(self, id: str, *, is_resolved: bool) -> Change:
        thread, type = self._thread(id), RESOLVED if is_resolved else REOPENED
        if (thread.resolved_at is not None) == is_resolved:
            return Change(type, id, id, None)
        by, at = (self._identity.id, time.time()) if is_resolved else (None, None)
        self._update(threads, id, {"resolved_by": by, "resolved_at": at})
        return _change(type, thread, id, {})

    def _notify(
        self,
        thread: str,
        comment: str,
        body: str,
        name: str | None,
        mentions: list[str],
        participants: list[str],
    ) -> None:
        actor = self._identity.id
        shown = (
            name if name and self._author["by_member"] else f"{name} ({actor})" if name else actor
        )
        notices = [
            Notice(id, "mention" if id in mentions else "reply", self._key, actor, shown, body)
            for id in dict.fromkeys([*mentions, *participants])
            if id != actor
        ]
        placed = [each._replace(thread=thread, comment=comment) for each in notices]
        for inbox in self._inboxes:
            inbox.add(self._connection, placed)

    def _mentioned(self, body: str, given: list[str] | None) -> list[str]:
        ids = [*dict.fromkeys(_MENTION.findall(body) if given is None else given)]
        if len(ids) > MAX_MENTIONS:
            raise errors.LimitExceeded.of("max_mentions", MAX_MENTIONS, "too many are mentioned")
        return ids if given is not None else [*dict.fromkeys(map(self._meant_by, ids))]

    def _meant_by(self, typed: str) -> str:
        """A username, and so the id of its bots, may be typed in any case."""
        if (lower := typed.lower()) == typed or typed in self._people.members(self._key.workspace):
            return typed
        has_account = self._people.profiles(self._connection, [lower.partition("/")[0]])
        return lower if has_account else typed

    def _participants(self, thread: str) -> list[str]:
        """Those who wrote in it, or were mentioned."""
        query = select(comments.c.author, comments.c.mentions).where(
            in_workspace(comments, self._key),
            comments.c.thread == thread,
            comments.c.body.is_not(None),
        )
        rows = self._connection.execute(query).all()
        ids = [*(row.author for row in rows), *(each for row in rows for each in row.mentions)]
        return [*dict.fromkeys(ids)][: 2 * MAX_MENTIONS]

    def _name(self, given: str | None) -> str | None:
        id = self._identity.id
        known = self._people.profiles(self._connection, [id]) if self._author["by_member"] else {}
        return known[id].name if known else given

    def _after_last_thread(self) -> float:
        """Pages go by this time, so no two threads may share it."""
        last = select(func.max(threads.c.opened_at)).where(in_workspace(threads, self._key))
        return max(time.time(), (self._connection.scalar(last) or 0) + 0.001)

    def _check_room(self, most: int, whose: str, *where: ColumnElement[bool]) -> None:
        counting = select(func.count()).where(in_workspace(comments, self._key), *where)
        if (self._connection.scalar(counting) or 0) >= most:
            what = f"the {whose} has too many comments"
            raise errors.LimitExceeded.of(f"max_comments_per_{whose}", most, what)

    def _is_own(self, comment: Row[Any]) -> bool:
        return self._author == {"author": comment.author, "by_member": comment.by_member}

    def _thread(self, id: str) -> Row[Any]:
        if (thread := self._find(threads, id)) is None:
            raise _missing("thread", id)
        return thread

    def _comment(self, id: str) -> Row[Any]:
        if (comment := self._find(comments, id)) is None or comment.body is None:
            raise _missing("comment", id)
        return comment

    def _find(self, table: Table, id: str) -> Row[Any] | None:
        query = select(table).where(in_workspace(table, self._key), table.c.id == id)
        return self._connection.execute(query).first()

    def _insert(self, table: Table, id: str, fields: JsonObject) -> None:
        self._connection.execute(table.insert(), self._key._asdict() | {"id": id} | fields)

    def _update(self, table: Table, id: str, fields: JsonObject) -> None:
        changing = update(table).where(in_workspace(table, self._key), table.c.id == id)
        self._connection.execute(changing.values(fields))


def _change(type: str, thread: Row[Any], comment: str, content: JsonObject) -> Change:
    """History finds it under its node by `target_id`, and a redaction by `id`."""
    about = {"id": comment, "thread_id": thread.id}
    about |= {} if thread.node is None else {"target_id": thread.node}
    return Change(type, thread.id, comment, about | content)


def _missing(kind: str, id: str) -> errors.CommentNotFound:
    return errors.CommentNotFound(f"This workspace has no {kind} {errors.excerpt(id)}.", {"id": id})
