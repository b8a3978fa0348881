"""A pool of threads of which no identity can take all."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, ParamSpec, TypeVar

from hub.limits.accounts import Account, current_account
from hub.limits.cooperative import resting

_P = ParamSpec("_P")
_T = TypeVar("_T")

_Job = tuple[Future[Any], Callable[[], Any]]


class FairExecutor(ThreadPoolExecutor):
    """An account has up to `each` jobs in the pool. Its next goes to the back when one ends."""

    def __init__(self, size: int, name: str, *, each: int) -> None:
        super().__init__(size, name)
        self._each = each
        self._changed = threading.Condition()
        self._running: dict[Account, int] = {}
        self._waiting: dict[Account, deque[_Job]] = {}

    def submit(self, fn: Callable[_P, _T], /, *args: _P.args, **kwargs: _P.kwargs) -> Future[_T]:
        work = partial(resting, fn, *args, **kwargs)
        if (account := current_account.get()) is None:
            return super().submit(work)
        future = Future[_T]()
        with self._changed:
            if (running := self._running.get(account, 0)) < self._each:
                super().submit(self._run, account, future, work)
                self._running[account] = running + 1
            else:
                self._waiting.setdefault(account, deque()).append((future, work))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not (wait and self._waiting))
        super().shutdown(wait, cancel_futures=cancel_futures)

    def _run(self, account: Account, future: Future[Any], work: Callable[[], Any]) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)
        with self._changed:
            if waiting := self._waiting.get(account):
                super().submit(self._run, account, *waiting.popleft())
                if not waiting:
                    del self._waiting[account]
                    self._changed.notify_all()
            elif self._running[account] > 1:
                self._running[account] -= 1
            else:
                del self._running[account]
