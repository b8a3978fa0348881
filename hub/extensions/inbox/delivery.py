"""Puts notices in inboxes, and wakes those who watch them."""

import asyncio
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sqlalchemy import Connection, delete, func, select, update

from hub.api import SideTables, WorkspaceKey
from hub.api.people import Notice, People
from hub.api.sql import in_workspace
from hub.extensions.inbox.mail import Mails
from hub.extensions.inbox.side_tables import items
from hub_protocol import new_id

# For each recipient in each workspace, so that a flood in one cannot push out the others.
MAX_ITEMS = 1000
MAX_MAILS_PER_HOUR = 30

_EXCERPT_LENGTH = 500
_IDS_PER_QUERY = 500


class Watchers:
    """One query tells whose inbox has changed, whichever server changed it."""

    def __init__(self, tables: SideTables) -> None:
        self.is_due = asyncio.Event()
        self._tables = tables
        self._events: dict[str, set[asyncio.Event]] = {}
        self._seen: dict[str, tuple[object, ...]] = {}

    @contextmanager
    def watching(self, recipient: str) -> Iterator[asyncio.Event]:
        self._events.setdefault(recipient, set()).add(changed := asyncio.Event())
        try:
            yield changed
        finally:
            self._events[recipient].remove(changed)
            if not self._events[recipient]:
                del self._events[recipient]

    async def look(self) -> None:
        self.is_due.clear()
        watched = [*self._events]
        summaries = await self._tables.read(_summaries, watched) if watched else {}
        for recipient in watched:
            if summaries[recipient] != self._seen.get(recipient):
                for changed in self._events.get(recipient, ()):
                    changed.set()
        self._seen = summaries


class Delivery:
    def __init__(self, people: People, mails: Mails, watchers: Watchers) -> None:
        self._people = people
        self._mails = mails
        self._watchers = watchers

    def add(self, connection: Connection, notices: Sequence[Notice]) -> None:
        people = self._people
        profiles = people.profiles(connection, {each.recipient for each in notices})
        for notice in notices:
            id, slug = notice.recipient, notice.workspace.workspace
            profile, is_invitation = profiles.get(id), notice.kind == "invitation"
            if profile and not (is_invitation or profile.is_admin or people.may(id, "read", slug)):
                continue
            theirs = in_workspace(items, notice.workspace) & (items.c.recipient == id)
            earlier = select(items.c.id).where(theirs, items.c.comment == notice.comment)
            if not is_invitation and connection.scalar(earlier):
                continue
            row = notice._asdict() | notice.workspace._asdict()
            row |= {"id": new_id(), "at": time.time(), "is_read": False}
            row["for_member"] = bool(is_invitation or profile or id in people.members(slug))
            connection.execute(items.insert(), row | {"text": _excerpt(notice.text)})
            oldest = select(items.c.id).where(theirs).order_by(items.c.is_read, items.c.at.desc())
            connection.execute(delete(items).where(items.c.id.in_(oldest.offset(MAX_ITEMS))))
            if profile and profile.email and _of_last_hour(connection, id) <= MAX_MAILS_PER_HOUR:
                self._mails.add(connection, {"item": row["id"]})

    def set_text(
        self, connection: Connection, workspace: WorkspaceKey, comment: str, text: str | None
    ) -> None:
        change = delete(items) if text is None else update(items).values(text=_excerpt(text))
        connection.execute(change.where(in_workspace(items, workspace), items.c.comment == comment))

    def wake(self) -> None:
        self._watchers.is_due.set()
        self._mails.wake()


def _excerpt(text: str) -> str:
    return text if len(text) <= _EXCERPT_LENGTH else f"{text[:_EXCERPT_LENGTH]}…"


def _of_last_hour(connection: Connection, recipient: str) -> int:
    recent = items.c.recipient == recipient, items.c.at > time.time() - 3600
    return connection.scalar(select(func.count()).where(*recent)) or 0


def _summaries(connection: Connection, recipients: list[str]) -> dict[str, tuple[object, ...]]:
    found: dict[str, tuple[object, ...]] = dict.fromkeys(recipients, ())
    unread = func.count().filter(~items.c.is_read)
    query = select(items.c.recipient, func.count(), unread, func.max(items.c.at))
    for start in range(0, len(recipients), _IDS_PER_QUERY):
        some = items.c.recipient.in_(recipients[start : start + _IDS_PER_QUERY])
        for recipient, *summary in connection.execute(query.where(some).group_by("recipient")):
            found[recipient] = tuple(summary)
    return found
