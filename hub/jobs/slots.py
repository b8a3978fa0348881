"""A semaphore that serves workspaces and identities in turn."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from itertools import count
from typing import NamedTuple, ParamSpec, TypeVar

from hub_protocol.errors import RateLimited

_P = ParamSpec("_P")
_T = TypeVar("_T")

# A workspace or an identity, as ("workspace", slug) or ("identity", id).
_Party = tuple[str, str]


class Requester(NamedTuple):
    """Whom some work is for: a workspace's slug, and an identity's id if someone asked for it."""

    workspace: str
    identity: str | None = None


class FairSlots:
    """Lets a limited number of jobs run at once. `name` says what they are, such as "imports".

    A workspace runs up to `size`. There are `spare` slots more for the others, and one identity
    can take only half of those. `max_waiting` jobs of a workspace can wait, twice as many of an
    identity, and four times as many in all.
    """

    def __init__(
        self,
        name: str,
        *,
        size: int,
        spare: int = 2,
        max_waiting: int = 64,
        busy_message: str | None = None,
    ) -> None:
        self._name = name
        self._busy_message = busy_message or (
            f"Too many {name.replace('_', ' ')} are waiting. Try again in a moment."
        )
        self._free = size + spare
        self._max_running = {"workspace": size, "identity": size + spare // 2}
        self._max_waiting = {
            "workspace": max_waiting,
            "identity": 2 * max_waiting,
            "server": 4 * max_waiting,
        }
        self._running = Counter[_Party]()
        self._waiting = Counter[_Party]()
        self._queues: dict[tuple[_Party, ...], deque[asyncio.Future[None]]] = {}
        self._served_at: dict[_Party, int] = {}
        self._clock = count()

    @asynccontextmanager
    async def slot(self, requester: Requester) -> AsyncIterator[None]:
        """Raises `RateLimited` if too many are waiting. Do not take a second one inside it."""
        parties: tuple[_Party, ...] = (("workspace", requester.workspace),)
        if requester.identity is not None:
            parties += (("identity", requester.identity),)
        try:
            if self._free and self._has_room(parties):
                self._take(parties)
            else:
                await self._wait(parties)
            try:
                yield
            finally:
                self._release(parties)
        finally:
            self._forget_idle(parties)

    async def _wait(self, parties: tuple[_Party, ...]) -> None:
        counted = (*parties, ("server", ""))
        for party in counted:
            if self._waiting[party] >= (most := self._max_waiting[party[0]]):
                limit = f"max_waiting_{self._name}_per_{party[0]}"
                message = f"{self._busy_message} The limit {limit} is {most}."
                raise RateLimited(message, {"limit": limit, "value": most})
        for party in parties:
            self._served_at.setdefault(party, next(self._clock))
        queue = self._queues.setdefault(parties, deque())
        queue.append(turn := asyncio.get_running_loop().create_future())
        self._waiting.update(counted)
        try:
            await asyncio.shield(turn)
        except asyncio.CancelledError:
            if turn.done():
                self._release(parties)
            else:
                queue.remove(turn)
                if not queue:
                    del self._queues[parties]
            raise
        finally:
            _subtract(self._waiting, counted)

    def _has_room(self, parties: tuple[_Party, ...]) -> bool:
        return all(self._running[each] < self._max_running[each[0]] for each in parties)

    def _take(self, parties: tuple[_Party, ...]) -> None:
        self._free -= 1
        self._running.update(parties)
        self._served_at.update(dict.fromkeys(parties, next(self._clock)))

    def _release(self, parties: tuple[_Party, ...]) -> None:
        self._free += 1
        _subtract(self._running, parties)
        while self._free and (ready := [*filter(self._has_room, self._queues)]):
            first = min(ready, key=self._last_served)
            self._take(first)
            self._queues[first].popleft().set_result(None)
            if not self._queues[first]:
                del self._queues[first]

    def _last_served(self, parties: tuple[_Party, ...]) -> list[int]:
        """The later turn counts first, so neither many workspaces nor many identities gain any."""
        return sorted((self._served_at[each] for each in parties), reverse=True)

    def _forget_idle(self, parties: tuple[_Party, ...]) -> None:
        for party in parties:
            if party not in self._running and party not in self._waiting:
                self._served_at.pop(party, None)


async def in_thread(function: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
    """As `asyncio.to_thread`, but a cancelled caller keeps its slot or lock until the end."""
    thread = asyncio.ensure_future(asyncio.to_thread(function, *args, **kwargs))
    try:
        return await asyncio.shield(thread)
    except asyncio.CancelledError:
        await asyncio.gather(thread, return_exceptions=True)
        raise


def _subtract(counter: Counter[_Party], parties: tuple[_Party, ...]) -> None:
    for party in parties:
        counter[party] -= 1
        if not counter[party]:
            del counter[party]
