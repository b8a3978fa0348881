"""A program that does nothing but serve operations."""

import asyncio
import logging
from contextlib import suppress

from hub_client.connection import connect_calls
from hub_client.transport import TokenSource
from hub_protocol import Namespace

logger = logging.getLogger("hub_client")


class Spoke(Namespace):
    """A namespace that can run by itself. Inside a program of your own, use `serve` instead."""

    def run(self, url: str, *, token: TokenSource | None = None) -> None:
        """Serve until interrupted, reconnecting whenever the hub restarts."""

        async def serve() -> None:
            async with connect_calls(url, token=token, give_up_after=None) as connection:
                await connection.serve(self)
                logger.info("serving %s", self.name)
                await connection.wait_closed()

        with suppress(KeyboardInterrupt):
            asyncio.run(serve())
