"""The commands' way into a cluster's database. Importing it does not take the extra."""

import asyncio
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from hub.settings import Settings
from hub.storage import DataFolder

if TYPE_CHECKING:
    from sqlalchemy import Connection

_T = TypeVar("_T")


def in_database(settings: Settings, work: Callable[["Connection"], _T]) -> _T:
    """One transaction. `work` may import what needs the extra."""
    from hub.backends import database_config  # Here, as it is slow to load.

    terms = database_config(settings)
    from hub.storage.postgres import schema

    async def run() -> _T:
        async with schema.connected(terms) as (_, tables):
            return await schema.set_up(tables, work)

    return asyncio.run(run())


def read_secret(settings: Settings, name: str) -> tuple[str | None, str]:
    """A secret that the hub made, and where it was looked for."""

    def read(connection: "Connection") -> str | None:
        from hub.storage.postgres import schema

        schema.check_holds_a_hub(connection)
        return schema.read_secret(connection, name)

    if settings.database is not None:
        return in_database(settings, read), "the database"
    folder = DataFolder(settings.data)
    return folder.read_secret(name), str(folder.path)
