"""Sends e-mail from a queue, if the operator has set up SMTP."""

import asyncio
import logging
import ssl
import time
from collections.abc import Collection, Hashable
from email.message import EmailMessage
from email.utils import formatdate, parseaddr
from typing import Any, NamedTuple
from urllib.parse import urlencode

import aiosmtplib
from sqlalchemy import Connection, Row, delete, func, select, update

from hub.api import HubSettings, SideTables, WorkspaceKey, Workspaces
from hub.api.jobs import Claimed, LeasedQueue
from hub.api.people import People
from hub.api.sql import lease_due_rows, next_due
from hub.extensions.inbox.settings import InboxSettings
from hub.extensions.inbox.side_tables import items, mails
from hub_protocol import new_id

logger = logging.getLogger(__name__)

MAX_WAITING = 10_000
# The pause doubles each time, so the last try comes after about a day.
MAX_ATTEMPTS, _FIRST_PAUSE_SECONDS = 16, 2.0

_TIMEOUT_SECONDS = 60
_SUBJECTS = {
    "mention": "{} mentioned you in {}",
    "reply": "{} replied to you in {}",
    "invitation": "{} shared {} with you",
}


class _Mail(NamedTuple):
    address: str
    subject: str
    text: str


class Mails(LeasedQueue[Row[Any]]):
    def __init__(
        self,
        tables: SideTables,
        people: People,
        workspaces: Workspaces,
        settings: InboxSettings,
        hub: HubSettings,
    ) -> None:
        super().__init__("an e-mail", at_once=2)
        self._tables = tables
        self._people = people
        self._workspaces = workspaces
        self._settings = settings
        self._public_url = hub.public_url

    async def send(self, address: str, subject: str, text: str) -> bool:
        fields = {"address": address, "subject": subject, "text": text}
        is_queued = await self._tables.run(self.add, fields)
        self.wake()
        return is_queued

    def add(self, connection: Connection, fields: dict[str, str]) -> bool:
        if self._settings.smtp_host is None:
            return False
        if (connection.scalar(select(func.count()).select_from(mails)) or 0) >= MAX_WAITING:
            return False
        row = fields | {"id": new_id(), "attempts": 0, "due_at": time.time()}
        connection.execute(mails.insert(), row)
        return True

    async def claim(self, running: Collection[Hashable], room: int) -> Claimed[Row[Any]]:
        def lease(connection: Connection) -> Claimed[Row[Any]]:
            due_at = mails.c.due_at
            rows = lease_due_rows(connection, due_at, seconds=2 * _TIMEOUT_SECONDS, limit=room)
            return Claimed({row.id: row for row in rows}, next_due(connection, due_at))

        return await self._tables.run(lease) if self._settings.smtp_host else Claimed({})

    async def run(self, job: Row[Any]) -> None:
        is_it, is_done = mails.c.id == job.id, True
        mail = (
            await self._about(job.item) if job.item else _Mail(job.address, job.subject, job.text)
        )
        try:
            if mail is not None:
                await self._deliver(job.id, mail)
        except (aiosmtplib.SMTPException, OSError, ValueError) as error:
            is_done = _is_final(error) or job.attempts + 1 >= MAX_ATTEMPTS
            logger.warning("An e-mail %s: %r", "was given up" if is_done else "must wait", error)
        due_at = time.time() + _FIRST_PAUSE_SECONDS * 2**job.attempts
        later = update(mails).values(attempts=job.attempts + 1, due_at=due_at)
        statement = (delete(mails) if is_done else later).where(is_it)
        await self._tables.run(lambda connection: connection.execute(statement).close())

    async def _about(self, item_id: str) -> _Mail | None:
        """None if the comment is gone by now, or its recipient may no longer read it."""

        def read(connection: Connection) -> tuple[Row[Any], str] | None:
            if not (item := connection.execute(select(items).filter_by(id=item_id)).first()):
                return None
            id, people = item.recipient, self._people
            profile = people.profiles(connection, [id]).get(id)
            if profile is None or profile.email is None or people.is_disabled(id):
                return None
            may_read = profile.is_admin or people.may(id, "read", item.workspace)
            return (item, profile.email) if may_read else None

        if (found := await self._tables.run(read)) is None:
            return None
        item, address = found
        key = WorkspaceKey(item.workspace, item.created_at)
        if (title := (await self._workspaces.titles([key.workspace])).get(key)) is None:
            return None
        text = f"Your role is {item.text}." if item.kind == "invitation" else item.text
        if self._public_url is not None:
            query = f"?{urlencode({'thread': item.thread})}" if item.thread else ""
            text += f"\n\n{self._public_url}/w/{key.workspace}{query}"
        return _Mail(address, _SUBJECTS[item.kind].format(item.actor_name, title), text)

    async def _deliver(self, id: str, mail: _Mail) -> None:
        settings, message = self._settings, EmailMessage()
        sender = parseaddr(settings.smtp_from or "")[1]
        message["From"], message["To"] = settings.smtp_from, mail.address
        message["Subject"] = _as_header(mail.subject)
        message["Date"], message["Auto-Submitted"] = formatdate(), "auto-generated"
        message["Message-ID"] = f"<{id}@{sender.rpartition('@')[2]}>"  # A repeat has the same.
        message.set_content(mail.text, cte="quoted-printable")
        password, is_plain = settings.smtp_password, settings.smtp_security == "none"
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            await aiosmtplib.send(
                message,
                sender=sender,
                recipients=[mail.address],
                hostname=settings.smtp_host,
                port=settings.smtp_port,
                username=settings.smtp_username,
                password=None if password is None else password.get_secret_value(),
                use_tls=settings.smtp_security == "tls",
                start_tls=settings.smtp_security == "starttls",
                tls_context=None
                if is_plain
                else await asyncio.to_thread(ssl.create_default_context),
            )


def _as_header(text: str) -> str:
    """One line. `=?` would begin an encoded word, which the library decodes."""
    printable = "".join(each if each.isprintable() else " " for each in text)
    return " ".join(printable.replace("=?", "= ?").split())


def _is_final(error: Exception) -> bool:
    if isinstance(error, aiosmtplib.SMTPRecipientsRefused):
        return all(each.code >= 500 for each in error.recipients)
    return isinstance(error, aiosmtplib.SMTPDataError) and error.code >= 500
