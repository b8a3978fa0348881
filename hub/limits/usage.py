"""How much of one resource an identity holds, against its own limit and the hub's."""

import asyncio
from collections.abc import Hashable
from typing import Self

from hub_protocol.errors import HubError, RateLimited

# When the hub has run out, an identity that holds under this part of its limit is still served.
_ALWAYS_SERVED = 1 / 32


class Pool:
    """One resource of the hub. `what` completes "This identity has too many"."""

    def __init__(self, what: str, limit: str, each: int, hub_limit: str, total: int) -> None:
        self.what = what
        self.limit, self.each = limit, each
        self.hub_limit, self.total = hub_limit, total
        self.used = 0
        self.waiting: dict[Usage, None] = {}


class Usage:
    """One identity's part of a pool. The last charge may pass the limit, so any one thing fits."""

    __slots__ = ("_owner", "_references", "_room", "pool", "used")

    def __init__(self, pool: Pool, owner: object = None) -> None:
        self.used = 0
        self.pool = pool
        self._owner = owner  # It must live for as long as anything is charged to it.
        self._references: dict[Hashable, list[int]] = {}
        self._room: asyncio.Event | None = None

    @property
    def is_full(self) -> bool:
        pool = self.pool
        return self.used >= pool.each or (
            pool.used >= pool.total and self.used > pool.each * _ALWAYS_SERVED
        )

    def is_past(self, factor: float, *, own: int = 0) -> bool:
        """Whether it holds so many times its limit, or the hub does. `own` does not count."""
        pool, used = self.pool, self.used - own
        return used >= factor * pool.each or (
            pool.used - own >= factor * pool.total and self.used > pool.each * _ALWAYS_SERVED
        )

    def check(self, *, own: int = 0) -> None:
        """`own` is what the asker holds already."""
        if self.is_past(1, own=own):
            raise self.refusal()

    def refusal(self, kind: type[HubError] = RateLimited) -> HubError:
        pool = self.pool
        if self.used >= pool.each:
            who, limit, value = "This identity", pool.limit, pool.each
        else:
            who, limit, value = "The hub", pool.hub_limit, pool.total
        return kind(
            f"{who} has too many {pool.what}, so try again later: the limit {limit} is {value}",
            {"limit": limit, "value": value},
        )

    async def wait_for_room(self) -> None:
        while self.is_full:
            self._room = self._room or asyncio.Event()
            self.pool.waiting[self] = None
            await self._room.wait()

    def add(self, amount: int) -> None:
        """A negative amount gives back."""
        self.used += amount
        self.pool.used += amount
        if amount < 0 and self.pool.waiting:
            for usage in [each for each in self.pool.waiting if not each.is_full]:
                usage._wake()

    def has(self, key: Hashable) -> bool:
        return key in self._references

    def add_shared(self, key: Hashable, amount: int) -> None:
        """For what many may hold at once. It counts once, until the last `remove_shared`."""
        if (reference := self._references.get(key)) is not None:
            reference[0] += 1
        else:
            self._references[key] = [1, amount]
            self.add(amount)

    def remove_shared(self, key: Hashable) -> None:
        (reference := self._references[key])[0] -= 1
        if not reference[0]:
            self.add(-self._references.pop(key)[1])

    def _wake(self) -> None:
        del self.pool.waiting[self]
        if self._room is not None:
            self._room.set()
            self._room = None


class Charges:
    """Amounts that are given back together: by `release`, or on leaving a `with` block."""

    __slots__ = ("_charges",)

    def __init__(self) -> None:
        self._charges: list[tuple[Usage, int, Hashable]] = []

    def __bool__(self) -> bool:
        return bool(self._charges)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def add(self, usage: Usage, amount: int, shared_as: Hashable = None) -> Self:
        if shared_as is None:
            usage.add(amount)
        else:
            usage.add_shared(shared_as, amount)
        self._charges.append((usage, amount, shared_as))
        return self

    def take(self, usage: Usage, amount: int) -> Self:
        """As `add`, but it raises `RateLimited` if there is no room."""
        usage.check()
        return self.add(usage, amount)

    def release(self) -> None:
        while self._charges:
            usage, amount, shared_as = self._charges.pop()
            if shared_as is None:
                usage.add(-amount)
            else:
                usage.remove_shared(shared_as)
