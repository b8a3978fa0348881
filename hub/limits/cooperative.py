"""Runs a long function on the event loop, pausing at its checkpoints so that the loop goes on.

A thread would hold the interpreter's lock against every callback of the loop instead.
"""

import asyncio
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, TypeVarTuple

from greenlet import getcurrent, greenlet

from hub.limits.accounts import current_account
from hub.limits.work_budget import WorkBudget
from hub_protocol.work import set_checkpoint_hook

_T = TypeVar("_T")
_Args = TypeVarTuple("_Args")

_STEP_SECONDS = 0.002
_LONG_CALL_SECONDS, _LONGEST_REST = 0.01, 0.1


class _Worker(greenlet):
    """Used again and again, as a new one costs a commit a tenth of its time."""

    pause_at = 0.0
    budget: WorkBudget | None = None
    job: Callable[[], Any] | None = None

    def run(self) -> None:
        while self.job is not None and self.parent is not None:
            self.parent.switch([self.job()])


class _ThreadState(threading.local):
    last_checkpoint: float | None = None
    idle_worker: _Worker | None = None


_thread = _ThreadState()


async def cooperatively(
    function: Callable[[*_Args], _T], *args: *_Args, budget: WorkBudget | None = None
) -> _T:
    """Once begun it runs to its end, and only then is a cancellation raised."""
    worker, _thread.idle_worker = _thread.idle_worker or _Worker(), None
    worker.gr_context, worker.budget = getcurrent().gr_context, budget
    worker.job, cancellation = partial(function, *args), None
    turn: asyncio.Lock | None = None
    try:
        while True:
            worker.pause_at = time.monotonic() + _STEP_SECONDS
            if outcome := worker.switch():
                break
            try:
                if (
                    turn is None
                    and budget
                    and budget.is_heavy
                    and (account := current_account.get())
                ):
                    await (wanted := account.turn("heavy command")).acquire()
                    turn = wanted
                await asyncio.sleep(0)
            except asyncio.CancelledError as cancelled:
                cancellation = cancelled
    finally:
        if turn is not None:
            turn.release()
        worker.job = worker.budget = worker.gr_context = None
        if cancellation is not None:
            raise cancellation
    if _thread.idle_worker is None:
        _thread.idle_worker = worker
    else:
        worker.switch()  # With no job, it ends.
    result: _T = outcome[0]
    return result


def resting(function: Callable[..., _T], *args: Any, **kwargs: Any) -> _T:
    """For a thread. After a long call into C, which keeps the loop from running, it sleeps."""
    _thread.last_checkpoint = time.thread_time()
    try:
        return function(*args, **kwargs)
    finally:
        _thread.last_checkpoint = None


def _checkpoint(produced: int) -> None:
    if type(worker := getcurrent()) is _Worker:
        if (budget := worker.budget) is not None:
            budget.note(produced)
        if time.monotonic() > worker.pause_at:
            if budget is not None:
                budget.pause()
            assert worker.parent is not None
            worker.parent.switch()
            if budget is not None:
                budget.resume()
    elif produced and (last := _thread.last_checkpoint) is not None:
        _thread.last_checkpoint = time.thread_time()
        if (took := _thread.last_checkpoint - last) > _LONG_CALL_SECONDS:
            time.sleep(min(took, _LONGEST_REST))


set_checkpoint_hook(_checkpoint)
