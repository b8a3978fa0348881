"""Opens a cluster's database. Importing this module does not need the extra "cluster"."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy import Connection

from hub.backends import database_config
from hub.config import HubSettings

_T = TypeVar("_T")


def in_database(settings: HubSettings, work: Callable[[Connection], _T]) -> _T:
    """Run `work` in one transaction. It may import what needs the extra."""
    config = database_config(settings)
    from hub.storage.postgres import schema

    async def run() -> _T:
        async with schema.connected(config) as (_, tables):
            return await schema.set_up(tables, work)

    return asyncio.run(run())


def secret_in_database(settings: HubSettings, name: str) -> str | None:
    def read(connection: Connection) -> str | None:
        from hub.storage.postgres import schema

        schema.check_holds_a_hub(connection)
        return schema.read_secret(connection, name)

    return in_database(settings, read)
