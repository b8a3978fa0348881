"""Opens a connection to the first of a URL's hosts that answers, and looks for a pooler."""

import random
import re
import socket
import ssl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

import asyncpg

from hub.errors import StorageError
from hub.storage.postgres.tls import CHANNEL_BINDING_HINT
from hub.storage.postgres.url import DatabaseUrl, Host

if TYPE_CHECKING:
    Connection = asyncpg.Connection[asyncpg.Record]

APPLICATION = "canvas-hub"
POOL_IS_FULL = (
    "it accepted the connection but did not answer. If it is behind a pooler, such as PgBouncer, "
    "the pool may be full: each server needs HUB_DATABASE_WRITERS + 7 connections"
)

_TRY_THE_NEXT = (OSError, asyncpg.CannotConnectNowError, asyncpg.TargetServerAttributeNotMatched)
_PROBES = 5
_CLOSED_SOCKET = re.compile("the handler is closed|negative file descriptor")


@contextmanager
def closing_as_fault() -> Iterator[None]:
    """uvloop has no `OSError` for a socket that was just closed, and asyncpg trips over that."""
    try:
        yield
    except (RuntimeError, ValueError, AttributeError) as error:
        if not _CLOSED_SOCKET.search(f"{error} {error.__context__}"):
            raise
        raise ConnectionError("it closed the connection") from None


async def open_connection(url: DatabaseUrl, **options: Any) -> "Connection":
    *others, last = random.sample(url.hosts, len(url.hosts)) if url.shuffles_hosts else url.hosts
    for host in others:
        with suppress(*_TRY_THE_NEXT):
            return await _open_at(host, url, options)
    return await _open_at(last, url, options)


async def check_session_pooling(url: DatabaseUrl) -> None:
    """Refuses a pooler that does not keep a session on one server process.

    The lease is a setting of the session, and statements are prepared in it. No pooler says what it
    does, so two sessions take turns to ask for their process, twice each. A pool that hands out the
    process used last gives both the same, and one that goes round gives each several. The probe
    sets and prepares nothing, as that would stay behind for the pool's other clients.
    """
    with ExitStack() as stack:
        processes: dict[Connection, set[int]] = {}
        for _ in range(2):
            session = await open_connection(url, statement_cache_size=0)
            stack.callback(session.terminate)
            processes[session] = set()
        for _ in range(_PROBES):
            for session, seen in processes.items():
                seen.update([await _process_of(session, url), await _process_of(session, url)])
    one, other = processes.values()
    if len(one) > 1 or len(other) > 1 or one == other:
        raise StorageError(
            "The database is behind a pooler in transaction or statement mode, where a frozen "
            "server could keep its locks. Set pool_mode = session in PgBouncer, or connect to "
            "PostgreSQL directly."
        )


async def _process_of(session: "Connection", url: DatabaseUrl) -> int:
    try:
        return int(await session.fetchval("SELECT pg_backend_pid()", timeout=url.connect_timeout))
    except TimeoutError:
        raise ConnectionError(POOL_IS_FULL) from None


async def _open_at(host: Host, url: DatabaseUrl, options: dict[str, Any]) -> "Connection":
    try:
        with closing_as_fault():
            connection: Connection = await asyncpg.connect(
                url.dsn,
                host=host.name,
                port=host.port,
                ssl=url.tls,
                timeout=url.connect_timeout,
                server_settings={"application_name": APPLICATION},
                **options,
            )
    except ssl.SSLCertVerificationError as error:
        if url.wants_channel_binding:
            cause = f"its certificate is not trusted: {error.verify_message}"
            raise ConnectionError(f"{cause}. {CHANNEL_BINDING_HINT}") from None
        raise
    try:
        with closing_as_fault():
            _set_socket_options(connection, url)
    except ConnectionError:
        connection.terminate()
        raise
    return connection


def _set_socket_options(connection: "Connection", url: DatabaseUrl) -> None:
    # asyncpg has no public way to its socket.
    opened = connection._transport.get_extra_info("socket")  # type: ignore[attr-defined]
    if opened is not None and opened.family != socket.AF_UNIX:
        for name, arguments in url.socket_options.items():
            try:
                opened.setsockopt(*arguments)
            except OSError as error:
                raise ConnectionError(f"cannot set {name}: {error.strerror}") from None
