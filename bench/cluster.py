"""Nodes of one hub, on a PostgreSQL and a Redis of their own. Every method blocks."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import psutil

from .servers.daemon import free_port
from .servers.postgres import Postgres
from .servers.redis import Redis
from .target import Caps, Target, hub_on


class Cluster:
    """A node keeps its port when it is started again."""

    def __init__(
        self,
        size: int,
        stack: ExitStack,
        caps: Caps | None = None,
        pin: bool = False,
        **settings: str,
    ) -> None:
        self._caps, self._pin = caps, pin
        self.postgres = stack.enter_context(Postgres())
        self.redis = stack.enter_context(Redis())
        self.database = self.postgres.new_database()
        self.ports = [free_port() for _ in range(size)]
        self.nodes: dict[int, Target] = {}
        self._settings = settings | {"database": self.database, "redis": self.redis.url}
        self._lives = [stack.enter_context(ExitStack()) for _ in range(size)]
        for number in range(size):
            self.restart(number)

    def restart(self, number: int) -> None:
        self._lives[number].close()
        node = hub_on(
            self.postgres.folder,
            pin=self._pin,
            port=self.ports[number],
            caps=self._caps,
            python=None,
            **self._settings,
        )
        self.nodes[number] = self._lives[number].enter_context(node)

    def target(self) -> Target:
        first, *others = self.nodes.values()
        servers = {"PostgreSQL": self.postgres.process, "Redis": self.redis.process}
        services = {name: psutil.Process(each.pid) for name, each in servers.items() if each}
        return replace(first, other_nodes=tuple(others), services=services)


@contextmanager
def started_cluster(size: int, *, pin: bool = False) -> Iterator[Target]:
    """`pin` is for one node. PostgreSQL and Redis may use any core."""
    with ExitStack() as stack:
        yield Cluster(size, stack, pin=pin).target()
