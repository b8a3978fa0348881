"""Shares the event loop's time: each identity gets a slice of each pass."""

import asyncio
import heapq
import itertools
import time
import types
from collections.abc import Coroutine, Generator
from typing import Any, TypeVar

_T = TypeVar("_T")

# An edit takes up to 30 passes, on a cluster. Someone who is alone on the hub may have long ones.
_SLICE, _SLICE_WHEN_ALONE = 0.003, 0.04
_ALONE_AFTER = 1.0
# So little is carried over to the next pass, as ending a pass has a cost too.
_NEGLIGIBLE = 0.0005
# Work that cannot be cut this short is followed by as long a rest, if it is a habit.
_LONG_STEP = 0.005
_HABIT_SECONDS = 1.0
_WOKEN_AT_ONCE, _SPARE_WAKINGS = 64, 8


class LoopShares:
    """One for each hub. It starts every pacer's slice anew after each pass of the event loop."""

    def __init__(self) -> None:
        self.slice = _SLICE_WHEN_ALONE
        self.tickets = itertools.count()
        self._active: list[Pacer] = []
        self.last_pacer = -1
        self._shared_until = 0.0

    def note_switch(self, number: int) -> None:
        self.last_pacer, self.slice = number, _SLICE
        self._shared_until = time.monotonic() + _ALONE_AFTER

    def activate(self, pacer: "Pacer") -> None:
        if not self._active:
            asyncio.get_running_loop().call_soon(self._end_pass)
        self._active.append(pacer)

    def _end_pass(self) -> None:
        active, self._active, now = self._active, [], time.monotonic()
        is_shared = now < self._shared_until
        for pacer in active:
            pacer.end_pass(now, may_rest=is_shared)
        self.slice = _SLICE if is_shared else _SLICE_WHEN_ALONE


class Pacer:
    """The time that one identity has had in this pass, and its work that waits for a later one."""

    def __init__(self, shares: LoopShares) -> None:
        # Whether new work must wait.
        self.is_busy = False
        self._shares = shares
        self._number = next(shares.tickets)
        self._spent = 0.0
        self._is_active = False
        self._long_step_at = -_HABIT_SECONDS
        self._waiting: list[tuple[int, int, asyncio.Future[None]]] = []
        self._woken = self._served = 0

    @property
    def is_spent(self) -> bool:
        return self._spent >= self._shares.slice

    def charge(self, seconds: float) -> None:
        self._spent += seconds
        if self._shares.last_pacer != self._number:
            self._shares.note_switch(self._number)
        if self._spent > _NEGLIGIBLE:
            if self._spent >= self._shares.slice:
                self.is_busy = True
            if not self._is_active:
                self._activate()

    def _activate(self) -> None:
        if not self._is_active:
            self._is_active = True
            self._shares.activate(self)

    def take_ticket(self) -> int:
        return next(self._shares.tickets)

    async def wait(self, ticket: int) -> None:
        """The lowest ticket goes first."""
        while True:
            turn = asyncio.get_running_loop().create_future()
            heapq.heappush(self._waiting, (ticket, self.take_ticket(), turn))
            self.is_busy = True
            self._activate()
            try:
                await turn
            finally:
                self._woken -= turn.done() and not turn.cancelled()
                turn.cancel()
                self._note_queue()
            if not self.is_spent:
                self._served += 1
                return

    def end_pass(self, now: float, *, may_rest: bool) -> None:
        if (excess := self._spent - self._shares.slice) > _LONG_STEP:
            is_habit = now - excess - self._long_step_at < _HABIT_SECONDS
            self._long_step_at = now
            if is_habit and may_rest:
                asyncio.get_running_loop().call_later(excess, self._start_slice)
                return
        self._start_slice()

    def _start_slice(self) -> None:
        # Those who are woken only to find the slice spent cost time too.
        most = self._served + _SPARE_WAKINGS if self.is_spent else _WOKEN_AT_ONCE
        self._spent, self._is_active, self._served = 0.0, False, 0
        while self._waiting and self._woken < min(most, _WOKEN_AT_ONCE):
            if not (turn := heapq.heappop(self._waiting)[-1]).done():
                turn.set_result(None)
                self._woken += 1
        if self._waiting:
            self._activate()
        self._note_queue()

    def _note_queue(self) -> None:
        self.is_busy = self.is_spent or self._woken > 0 or bool(self._waiting)


@types.coroutine
def paced(work: Coroutine[Any, Any, _T], pacer: Pacer) -> Generator[Any, None, _T]:
    """Run a coroutine, each step from one `await` to the next in the pacer's time.

    It keeps its place in the queue until it has had a slice, so what it locks is soon free again.
    """
    ticket, spent = pacer.take_ticket(), 0.0
    error: BaseException | None = None
    try:
        while True:
            while pacer.is_busy:
                try:
                    yield from pacer.wait(ticket).__await__()
                    break
                except asyncio.CancelledError as cancelled:  # Cleaning up waits its turn too.
                    error = error if isinstance(error, asyncio.CancelledError) else cancelled
            began = time.monotonic()
            try:
                awaited = work.send(None) if error is None else work.throw(error)
            except StopIteration as stop:
                result: _T = stop.value
                return result
            finally:
                error = None
                pacer.charge(took := time.monotonic() - began)
            if (spent := spent + took) > _SLICE:
                ticket, spent = pacer.take_ticket(), 0.0
            try:
                yield awaited
            except GeneratorExit:
                raise
            except BaseException as raised:
                error = raised
            del awaited
    finally:
        work.close()
