"""What the chaos mode runs against: one hub on a folder, or a cluster behind nginx."""

import asyncio
import json
import random
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

import asyncpg
import psutil

from bench.chaos.audit import Acknowledged, Shown, audit, problems_in
from bench.cluster import Cluster
from bench.servers.nginx import Nginx
from bench.target import HarnessError, Target, hub_on

# Returns once every editor has had an edit acknowledged that it made after the call.
Progress = Callable[[], Awaitable[None]]

# Short, so that the others go on soon after a node freezes, and its clients leave it.
_LEASE, _HEARTBEAT, _SILENCE = 2, 1, 3
_MAX_FREEZES = 2000
_LONGEST_OUTAGE = 2.0
_IS_LOCK_HELD = """
SELECT EXISTS (
    SELECT FROM pg_stat_activity JOIN pg_locks USING (pid)
    WHERE relation = 'workspaces'::regclass AND backend_xid IS NOT NULL
        AND wait_event = 'ClientRead' AND state_change < clock_timestamp() - $1 * interval '1 s'
)
"""
_LINES = """
SELECT line FROM events JOIN workspaces ON workspace = id WHERE slug = $1 ORDER BY events.version
"""


class Stage(Protocol):
    """Making one blocks. `port` is where clients connect; `hub` is for its tokens and its truth."""

    port: int
    strikes: Counter[str]

    @property
    def hub(self) -> Target: ...

    async def strike(self, number: int, progress: Progress) -> None:
        """Cause a fault, and mend it."""

    async def audit(self, slug: str, told: Sequence[Acknowledged], shown: Shown) -> list[str]: ...


class FolderStage:
    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self.port = 0
        self.strikes = Counter[str]()
        self._folder = folder
        self._life = stack.enter_context(ExitStack())
        self._restart()

    async def strike(self, number: int, progress: Progress) -> None:
        _process_of(self.hub).kill()
        self.strikes["hub killed"] += 1
        await asyncio.to_thread(self._restart)

    async def audit(self, slug: str, told: Sequence[Acknowledged], shown: Shown) -> list[str]:
        await asyncio.to_thread(self._life.close)
        return await asyncio.to_thread(audit, self._folder / "workspaces" / slug, told, shown)

    def _restart(self) -> None:
        self._life.close()
        self.hub = self._life.enter_context(hub_on(self._folder, pin=False, port=self.port))
        self.port = urlsplit(self.hub.url).port or 0


class ClusterStage:
    """nginx does not hash, so every workspace is written through every node."""

    def __init__(self, size: int, chance: random.Random, stack: ExitStack) -> None:
        self.strikes = Counter[str]()
        self._chance = chance
        self._cluster = Cluster(
            size, stack, lock_lease=str(_LEASE), heartbeat_interval=str(_HEARTBEAT)
        )
        nginx = Nginx(self._cluster.ports, hashes=False, tls=False, silence=_SILENCE)
        self.port = stack.enter_context(nginx).port
        self._faults = {
            "node frozen while it held a lock": self._freeze_in_lock,
            "Redis killed": self._kill_redis,
            "node killed": self._kill_node,
            "PostgreSQL crashed": self._crash_postgres,
            "node frozen": self._freeze,
        }

    @property
    def hub(self) -> Target:
        return self._cluster.nodes[0]

    async def strike(self, number: int, progress: Progress) -> None:
        name = list(self._faults)[(number - 1) % len(self._faults)]
        await self._faults[name](progress)
        self.strikes[name] += 1

    async def audit(self, slug: str, told: Sequence[Acknowledged], shown: Shown) -> list[str]:
        connection = await asyncpg.connect(self._cluster.database)
        try:
            lines = [line for (line,) in await connection.fetch(_LINES, slug)]
        finally:
            await connection.close()
        command = [sys.executable, "-m", "hub", "verify", "--json", slug]
        command += ["--database", self._cluster.database]
        done = await asyncio.to_thread(subprocess.run, command, stdout=subprocess.PIPE)
        (verdict,) = json.loads(done.stdout)
        return [f"{slug}: {each}" for each in problems_in(lines, told, shown) + verdict["problems"]]

    async def _kill_node(self, progress: Progress) -> None:
        number = self._chance.choice(list(self._cluster.nodes))
        _process_of(self._cluster.nodes[number]).kill()
        await progress()
        await asyncio.to_thread(self._cluster.restart, number)

    async def _kill_redis(self, progress: Progress) -> None:
        await asyncio.to_thread(self._cluster.redis.stop)
        await progress()
        await asyncio.sleep(self._chance.random() * _LONGEST_OUTAGE)
        await asyncio.to_thread(self._cluster.redis.start)

    async def _crash_postgres(self, progress: Progress) -> None:
        await asyncio.to_thread(self._cluster.postgres.stop)
        await asyncio.sleep(self._chance.random() * _LONGEST_OUTAGE)
        await asyncio.to_thread(self._cluster.postgres.start)

    async def _freeze(self, progress: Progress) -> None:
        (node := self._any_node()).send_signal(signal.SIGSTOP)
        await _thaw_after(progress, node)

    async def _freeze_in_lock(self, progress: Progress) -> None:
        """It stops nodes at random moments, until the database shows one stuck with a lock."""
        connection = await asyncpg.connect(self._cluster.database)
        try:
            for _ in range(_MAX_FREEZES):
                (node := self._any_node()).send_signal(signal.SIGSTOP)
                for patience in (0.02, 0.5):  # A busy node may take the first to answer.
                    await asyncio.sleep(patience)
                    if not await connection.fetchval(_IS_LOCK_HELD, 0.9 * patience):
                        break
                else:
                    await _thaw_after(progress, node)
                    return
                node.send_signal(signal.SIGCONT)
                await asyncio.sleep(0.02 + self._chance.random() * 0.02)
        finally:
            await connection.close()
        raise HarnessError("no node was ever caught holding a lock")

    def _any_node(self) -> psutil.Process:
        return _process_of(self._chance.choice(list(self._cluster.nodes.values())))


async def _thaw_after(progress: Progress, node: psutil.Process) -> None:
    try:
        await progress()
    finally:
        with suppress(psutil.Error):
            node.send_signal(signal.SIGCONT)


def _process_of(hub: Target) -> psutil.Process:
    assert hub.process is not None
    return hub.process
