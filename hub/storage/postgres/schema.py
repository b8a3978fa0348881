"""Making a database ready for a hub, also when several servers start at once."""

import asyncio
import logging
import secrets
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import NamedTuple, TypeVar

from alembic.util import CommandError
from sqlalchemy import Connection, text
from sqlalchemy.exc import SQLAlchemyError

from hub.errors import StorageError
from hub.storage.dialects import lock_until_commit
from hub.storage.postgres.connecting import APPLICATION, check_session_pooling
from hub.storage.postgres.database import FAULTS, Database, DatabaseConfig, cause_of
from hub.storage.postgres.tables import PostgresTables
from hub.storage.side_tables import upgrade

logger = logging.getLogger(__name__)

_T = TypeVar("_T")

_OLDEST_SERVER = 14
# A copy of a database under another name is another hub, though it may use the same Redis.
_HUB_NAME = "SELECT id || '-' || oid FROM hub, pg_database WHERE datname = current_database()"


class HubIdentity(NamedTuple):
    """`name` tells this hub's messages from another's."""

    name: str
    is_first_start: bool


@asynccontextmanager
async def connected(config: DatabaseConfig) -> AsyncIterator[tuple[Database, PostgresTables]]:
    try:
        await check_session_pooling(await asyncio.to_thread(lambda: config.parsed_url))
    except (ValueError, *FAULTS) as fault:
        raise _unusable(fault) from None
    database = Database(config)
    tables = PostgresTables(database)
    try:
        await database.open()
        yield database, tables
    finally:
        database.close()
        await tables.close()


async def set_up(tables: PostgresTables, work: Callable[[Connection], _T]) -> _T:
    """One transaction of any length, whose faults are worded for the operator."""

    def patiently(connection: Connection) -> _T:
        # It may pause for longer than a lease. Under this name no server takes it for frozen.
        connection.execute(text(f"SET LOCAL application_name = '{APPLICATION} set-up'"))
        connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = '10min'"))
        return work(connection)

    try:
        return await tables.run_until(None, patiently)
    except CommandError as error:
        raise StorageError(
            f"the database is from a newer hub ({error}). Upgrade Canvas Hub"
        ) from None
    except (SQLAlchemyError, ValueError, *FAULTS) as fault:
        raise _unusable(getattr(fault, "orig", None) or fault) from None


def _unusable(fault: BaseException) -> StorageError:
    return StorageError(f"cannot use the database: {cause_of(fault)}")


def migrate(connection: Connection) -> HubIdentity:
    _check_server(connection)
    logger.info("Checking the database's schema. This waits for any migration that is under way.")
    lock_until_commit(connection, "migrations")
    upgrade(connection)
    upgrade(connection, "cluster", "alembic_version_cluster")
    created = connection.execute(text("INSERT INTO hub DEFAULT VALUES ON CONFLICT DO NOTHING"))
    return HubIdentity(connection.execute(text(_HUB_NAME)).scalar_one(), created.rowcount > 0)


def check_holds_a_hub(connection: Connection) -> None:
    if connection.scalar(text("SELECT to_regclass('alembic_version_cluster')")) is None:
        raise StorageError(
            "The database holds no hub yet. Start one on it with `hub serve --database`."
        )


def read_secret(connection: Connection, name: str) -> str | None:
    found = connection.scalar(text("SELECT secret FROM secrets WHERE name = :name"), {"name": name})
    return None if found is None else str(found)


def secret(connection: Connection, name: str, proposed: str | None = None) -> str:
    """The secret kept under this name. The first to ask for it makes it."""
    adding = text("INSERT INTO secrets VALUES (:name, :secret) ON CONFLICT DO NOTHING")
    connection.execute(adding, {"name": name, "secret": proposed or secrets.token_hex(32)})
    return read_secret(connection, name) or ""


def _check_server(connection: Connection) -> None:
    major = int((connection.dialect.server_version_info or (0,))[0])
    if major < _OLDEST_SERVER:
        raise StorageError(f"the hub needs PostgreSQL {_OLDEST_SERVER} or newer, not {major}")
    if (encoding := connection.scalar(text("SHOW server_encoding"))) != "UTF8":
        raise StorageError(
            f"The database's encoding is {encoding}, but the hub needs UTF8. Create one with "
            "`createdb --encoding UTF8 --template template0`."
        )
