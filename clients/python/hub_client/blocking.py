"""The client for code that is not async: the async one, on a thread of its own."""

import asyncio
import functools
from collections.abc import Callable, Coroutine, Iterator, Mapping
from contextlib import suppress
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar, Unpack

from hub_client import client, connection
from hub_client.client import Client
from hub_client.connection import CodecName, Connecting, Connection
from hub_client.link import TokenSource
from hub_client.live_map import LiveMap
from hub_client.loop_thread import LoopThread, Stopped
from hub_client.streams import Stream
from hub_protocol import Edge, Event, Namespace, Node
from hub_protocol.frames import Signal
from hub_protocol.operations import CallOptions

__all__ = ["BlockingClient", "BlockingConnection", "connect", "connect_calls"]

_P = ParamSpec("_P")
_T = TypeVar("_T")
_Inner = TypeVar("_Inner", bound=Connection)

_END = object()


def _waiting(
    method: Callable[Concatenate[_Inner, _P], Coroutine[Any, Any, _T]],
) -> Callable[Concatenate["_Blocking[_Inner]", _P], _T]:
    @functools.wraps(method)
    def blocking(self: "_Blocking[_Inner]", /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return self._thread.run(method(self._client, *args, **kwargs))

    return blocking


def _on_loop(
    method: Callable[Concatenate[_Inner, _P], _T],
) -> Callable[Concatenate["_Blocking[_Inner]", _P], _T]:
    @functools.wraps(method)
    def blocking(self: "_Blocking[_Inner]", /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        return self._thread.call(lambda: method(self._client, *args, **kwargs))

    return blocking


class _Reading(Generic[_T]):
    def __init__(self, owner: type[_Inner], read: Callable[[_Inner], _T]) -> None:
        self._read: Callable[[Any], _T] = read

    def __get__(self, instance: "_Blocking[Any]", owner: type | None = None) -> _T:
        if instance is None:
            return self  # As a property does, for help() and its kin.
        return instance._thread.call(lambda: self._read(instance._client))


class _Blocking(Generic[_Inner]):
    def __init__(self, thread: LoopThread, inner: _Inner) -> None:
        self._thread = thread
        self._client = inner

    identity = _Reading(Connection, lambda inner: inner.identity)
    limits = _Reading(Connection, lambda inner: inner.limits)
    is_closed = _Reading(Connection, lambda inner: inner.is_closed)

    def call(self, operation: str, input: Any = None, **options: Unpack[CallOptions]) -> Any:
        """As `Connection.call`."""
        return self._thread.run(self._client.call(operation, input, **options))

    def subscribe(
        self, operation: str, input: Any = None, **options: Unpack[CallOptions]
    ) -> Iterator[Any]:
        """As `Connection.subscribe`."""
        # Once this is dropped, asyncio closes it on its own loop, which aborts the call.
        values = self._client.subscribe(operation, input, **options)

        async def next_value() -> Any:
            return await anext(values, _END)

        while (value := self._thread.run(next_value())) is not _END:
            yield value

    def serve(self, namespace: Namespace) -> None:
        """As `Connection.serve`."""
        self._thread.run(self._client.serve(namespace))

    def renew(self, token: TokenSource) -> None:
        """As `Connection.renew`."""
        self._thread.run(self._client.renew(token))

    def wait_closed(self) -> None:
        """As `Connection.wait_closed`."""
        with suppress(Stopped):
            self._thread.run(self._client.wait_closed())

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


class BlockingConnection(_Blocking[Connection]):
    """`Connection` without `await`, safe to share between threads. Get one from `connect_calls`."""

    def close(self) -> None:
        self._finish(self._client.close())


class BlockingClient(_Blocking[Client]):
    """`Client` without `await`, safe to share between threads. Get one from `connect`."""

    def __init__(self, thread: LoopThread, inner: Client) -> None:
        super().__init__(thread, inner)
        self.nodes: Mapping[str, Node] = self._guarded(inner._nodes)
        self.edges: Mapping[str, Edge] = self._guarded(inner._edges)

    meta = _Reading(Client, lambda inner: inner.meta)
    version = _Reading(Client, lambda inner: inner.version)
    peers = _Reading(Client, lambda inner: inner.peers)
    pending = _Reading(Client, lambda inner: inner.pending)
    status = _Reading(Client, lambda inner: inner.status)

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
        except Stopped:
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

    return BlockingClient(
        *_connected(
            client.connect(
                url,
                workspace,
                token=token,
                create=create,
                name=name,
                codec=codec,
                give_up_after=give_up_after,
            )
        )
    )


def connect_calls(
    url: str,
    *,
    token: TokenSource | None = None,
    codec: CodecName = "msgpack",
    give_up_after: float | None = 300.0,
) -> BlockingConnection:
    """As `hub_client.connect_calls`."""
    connecting = connection.connect_calls(
        url, token=token, codec=codec, give_up_after=give_up_after
    )
    return BlockingConnection(*_connected(connecting))


def _connected(connecting: Connecting[_Inner]) -> tuple[LoopThread, _Inner]:
    thread = LoopThread()
    try:
        return thread, thread.run(connecting.__aenter__())
    except BaseException:
        thread.stop()
        raise
