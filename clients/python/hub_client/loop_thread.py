"""An event loop on a thread, for callers that block."""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from hub_client.errors import Closed

_T = TypeVar("_T")


class Stopped(Closed):
    """The client's thread has ended."""


class LoopThread:
    """It keeps the socket alive while the caller's thread is busy."""

    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._accepting = threading.Lock()
        self.is_stopped = False
        self._thread = threading.Thread(target=self._serve, name="hub-client", daemon=True)
        self._thread.start()

    def run(self, work: Coroutine[Any, Any, _T]) -> _T:
        with self._accepting:
            if self.is_stopped:
                work.close()
                raise Stopped("the client is closed")
            future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            return future.result()
        except KeyboardInterrupt:
            future.cancel()
            raise

    def call(self, function: Callable[[], _T]) -> _T:
        async def on_loop() -> _T:
            return function()

        return function() if self.is_stopped else self.run(on_loop())

    def stop(self) -> None:
        with self._accepting:
            if not self.is_stopped:
                self.is_stopped = True
                self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    def _serve(self) -> None:
        self._loop.run_forever()
        # Other threads may be waiting on the closed client; this lets it tell them so.
        if waiting := asyncio.all_tasks(self._loop):
            self._loop.run_until_complete(asyncio.wait(waiting))
        self._loop.run_until_complete(self._loop.shutdown_asyncgens())
        self._loop.run_until_complete(self._loop.shutdown_default_executor())
        self._loop.close()
