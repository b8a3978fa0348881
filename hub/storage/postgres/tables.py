"""The side tables in PostgreSQL."""

import asyncio
import time
from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

import asyncpg
from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.ext.asyncio import create_async_engine

from hub.limits.executor import FairExecutor
from hub.storage.postgres.database import FAULTS, Database
from hub.storage.side_tables import ENGINE_OPTIONS, SideTables

_T = TypeVar("_T")
_Args = TypeVarTuple("_Args")


class PostgresTables(SideTables):
    """Its thread has an event loop of its own, so that SQLAlchemy's work stays off the hub's."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._thread = FairExecutor(1, "hub-side-tables", each=1)
        self._runner = asyncio.Runner()
        self._reader: PostgresTables | None = None
        self._driver: asyncpg.Connection[asyncpg.Record] | None = None
        self._engine = create_async_engine(
            "postgresql+asyncpg://",
            async_creator=self._connect,
            pool_size=1,
            pool_pre_ping=True,
            **ENGINE_OPTIONS,
        )

    async def run(self, work: Callable[[Connection, *_Args], _T], *args: *_Args) -> _T:
        deadline = time.monotonic() + self._database.config.timeout
        try:
            return await self.run_until(deadline, lambda connection: work(connection, *args))
        except (SQLAlchemyError, *FAULTS) as fault:
            raise self._database.unavailable(getattr(fault, "orig", None) or fault) from None

    async def read(self, work: Callable[[Connection, *_Args], _T], *args: *_Args) -> _T:
        self._reader = self._reader or PostgresTables(self._database)
        return await self._reader.run(work, *args)

    async def run_until(self, deadline: float | None, work: Callable[[Connection], _T]) -> _T:
        """As `run`, with the driver's own errors. Time in the queue counts, which bounds it."""

        async def transaction() -> _T:
            async with self._engine.begin() as connection:
                return await connection.run_sync(work)

        async def in_time() -> _T:
            if deadline is None:
                return await transaction()
            if deadline <= time.monotonic():
                raise TimeoutError
            # A cancellation would have the driver wait for the server to confirm it.
            timer = asyncio.get_running_loop().call_later(deadline - time.monotonic(), self._cut)
            try:
                return await transaction()
            finally:
                timer.cancel()

        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._thread, lambda: self._runner.run(in_time()))

    async def close(self) -> None:
        async def dispose() -> None:
            self._cut()
            await self._engine.dispose()

        if self._reader is not None:
            await self._reader.close()
        self._thread.submit(lambda: self._runner.run(dispose()))
        self._thread.submit(self._runner.close)
        await asyncio.to_thread(self._thread.shutdown)

    async def _connect(self) -> "asyncpg.Connection[asyncpg.Record]":
        self._driver = await self._database.config.connect()
        return self._driver

    def _cut(self) -> None:
        if self._driver is not None:
            self._driver.terminate()
