"""The client for code that is not async: the async one, on a thread of its own."""

import asyncio
import functools
import threading
from collections.abc import Callable, Coroutine, Iterator, Mapping
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar

from hub_client import client
from hub_client.client import Client, CodecName
from hub_client.errors import Closed
from hub_client.link import TokenSource
from hub_client.live_map import LiveMap
from hub_client.streams import Stream
from hub_protocol import Edge, Event, Node
from hub_protocol.frames import Signal

__all__ = ["BlockingClient", "connect"]

_P = ParamSpec("_P")
_T = TypeVar("_T")


class _Stopped(Closed):
    """The client's thread has ended."""


class _LoopThread:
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
                raise _Stopped("the client is closed")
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
        self._loop.run_until_complete(self._loop.shutdown_default_executor())
        self._loop.close()


def _waiting(
    method: Callable[Concatenate[Client, _P], Coroutine[Any, Any, _T]],
) -> Callable[Concatenate["BlockingClient", _P], _T]:
    @functools.wraps(method)
    def blocking(self: "BlockingClient", /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return self._thread.run(method(self._client, *args, **kwargs))

    return blocking


def _on_loop(
    method: Callable[Concatenate[Client, _P], _T],
) -> Callable[Concatenate["BlockingClient", _P], _T]:
    @functools.wraps(method)
    def blocking(self: "BlockingClient", /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return self._thread.call(lambda: method(self._client, *args, **kwargs))

    return blocking


class _Reading(Generic[_T]):
    def __init__(self, read: Callable[[Client], _T]) -> None:
        self._read = read

    def __get__(self, instance: "BlockingClient", owner: type | None = None) -> _T:
        if instance is None:
            return self  # As a property does, for help() and its kin.
        return instance._thread.call(lambda: self._read(instance._client))


class BlockingClient:
    """`Client` without `await`, safe to share between threads. Get one from `connect`."""

    def __init__(self, thread: _LoopThread, inner: Client) -> None:
        self._thread = thread
        self._client = inner
        self.nodes: Mapping[str, Node] = self._guarded(inner._nodes)
        self.edges: Mapping[str, Edge] = self._guarded(inner._edges)

    meta = _Reading(lambda inner: inner.meta)
    version = _Reading(lambda inner: inner.version)
    identity = _Reading(lambda inner: inner.identity)
    limits = _Reading(lambda inner: inner.limits)
    peers = _Reading(lambda inner: inner.peers)
    pending = _Reading(lambda inner: inner.pending)
    status = _Reading(lambda inner: inner.status)

    add_node = _waiting(Client.add_node)
    move_node = _waiting(Client.move_node)
    resize_node = _waiting(Client.resize_node)
    update_node = _waiting(Client.update_node)
    reparent_node = _waiting(Client.reparent_node)
    remove_node = _waiting(Client.remove_node)
    add_edge = _waiting(Client.add_edge)
    update_edge = _waiting(Client.update_edge)
    remove_edge = _waiting(Client.remove_edge)
    clear_canvas = _waiting(Client.clear_canvas)
    checkpoint = _waiting(Client.checkpoint)
    batch = _waiting(Client.batch)
    execute = _waiting(Client.execute)
    flush = _waiting(Client.flush)
    wait_for_version = _waiting(Client.wait_for_version)
    renew = _waiting(Client.renew)
    set_presence = _on_loop(Client.set_presence)
    signal = _on_loop(Client.signal)

    def events(self, timeout: float | None = None) -> Iterator[Event]:
        """As `Client.events`. With `timeout`, it ends after that many seconds of none."""
        return self._iterate(self._thread.call(self._client._session.events.open), timeout)

    def signals(self, timeout: float | None = None) -> Iterator[Signal]:
        """As `Client.signals`. With `timeout`, it ends after that many seconds of none."""
        return self._iterate(self._thread.call(self._client._session.signals.open), timeout)

    def close(self, timeout: float = 10.0) -> None:
        self._finish(self._client.close(timeout))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._finish(self._client.__aexit__(kind))

    def _finish(self, closing: Coroutine[Any, Any, None]) -> None:
        if self._thread.is_stopped:
            closing.close()
            return
        try:
            self._thread.run(closing)
        finally:
            self._thread.stop()

    def _guarded(self, items: LiveMap[_T]) -> LiveMap[_T]:
        return LiveMap(lambda read: self._thread.call(lambda: items._read(read)))

    def _iterate(self, stream: Stream[_T], timeout: float | None) -> Iterator[_T]:
        async def next_items() -> list[_T]:
            try:
                async with asyncio.timeout(timeout):
                    return [await anext(stream), *stream._take_unread()]
            except (TimeoutError, StopAsyncIteration):
                return []

        try:
            while items := self._thread.run(next_items()):
                yield from items
        except _Stopped:
            yield from stream._take_unread()


def connect(
    url: str,
    workspace: str,
    *,
    token: TokenSource | None = None,
    create: bool = False,
    name: str | None = None,
    codec: CodecName = "msgpack",
    give_up_after: float | None = 300.0,
) -> BlockingClient:
    """As `hub_client.connect`, returning once the workspace is loaded."""

    async def join() -> Client:
        return await client.connect(
            url,
            workspace,
            token=token,
            create=create,
            name=name,
            codec=codec,
            give_up_after=give_up_after,
        )

    thread = _LoopThread()
    try:
        return BlockingClient(thread, thread.run(join()))
    except BaseException:
        thread.stop()
        raise
