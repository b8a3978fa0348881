"""The client for code that is not async: the async one, on a thread of its own."""

import asyncio
from collections.abc import Coroutine, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Self, TypeVar, Unpack

from msgspec.structs import replace

from hub_client import client, connection
from hub_client.blocking_features import (
    BlockingAgent,
    BlockingDataEditor,
    BlockingDocuments,
    BlockingHistory,
    BlockingNotebooks,
    BlockingSimulation,
    BlockingTableEditor,
    BlockingTables,
    BlockingWorkflows,
    BlockingZips,
)
from hub_client.blocking_people import (
    BlockingAccounts,
    BlockingComments,
    BlockingInbox,
    BlockingLinks,
    BlockingMembers,
    accept_invitation,
    sign_in,
    sign_out,
)
from hub_client.blocking_wrapper import (
    BlockingProperty,
    BlockingWrapper,
    blocking_method,
    iterate,
    loop_method,
)
from hub_client.client import Client
from hub_client.connection import CodecName, Connecting, Connection
from hub_client.consuming import ConsumedEvent, Start
from hub_client.live_map import LiveMap
from hub_client.loop_thread import LoopThread, Stopped
from hub_client.streams import Stream
from hub_client.transport import TokenSource
from hub_client.yjs import BlockingYjs
from hub_protocol import Edge, Event, Namespace, Node
from hub_protocol.frames import Signal
from hub_protocol.operations import CallOptions
from hub_protocol.values import JsonObject

__all__ = [
    "BlockingAccounts",
    "BlockingAgent",
    "BlockingClient",
    "BlockingComments",
    "BlockingConnection",
    "BlockingDataEditor",
    "BlockingDocuments",
    "BlockingHistory",
    "BlockingInbox",
    "BlockingLinks",
    "BlockingMembers",
    "BlockingNotebooks",
    "BlockingSimulation",
    "BlockingTableEditor",
    "BlockingTables",
    "BlockingWorkflows",
    "BlockingYjs",
    "BlockingZips",
    "accept_invitation",
    "connect",
    "connect_calls",
    "sign_in",
    "sign_out",
]

_T = TypeVar("_T")
_Inner = TypeVar("_Inner", bound=Connection)


class _Blocking(BlockingWrapper[_Inner]):
    def __init__(self, thread: LoopThread, inner: _Inner) -> None:
        super().__init__(thread, inner)
        self.accounts = BlockingAccounts(thread, inner.accounts)
        self.inbox = BlockingInbox(thread, inner.inbox)

    def consume(
        self,
        name: str,
        workspaces: str | Sequence[str] = "*",
        *,
        types: Sequence[str] | None = None,
        start: Start = "beginning",
        timeout: float | None = None,
    ) -> Iterator[ConsumedEvent[None]]:
        """As `Connection.consume`. With `timeout`, it ends after that many seconds of none."""
        events = self._client.consume(name, workspaces, types=types, start=start)
        for event in iterate(self._thread, events, timeout):
            yield replace(event, ack=lambda ack=event.ack: self._thread.run(ack()))

    identity = BlockingProperty(Connection, lambda inner: inner.identity)
    limits = BlockingProperty(Connection, lambda inner: inner.limits)
    is_closed = BlockingProperty(Connection, lambda inner: inner.is_closed)

    upload = blocking_method(Connection.upload)
    download = blocking_method(Connection.download)
    download_to = blocking_method(Connection.download_to)

    def call(self, operation: str, input: Any = None, **options: Unpack[CallOptions]) -> Any:
        """As `Connection.call`."""
        return self._thread.run(self._client.call(operation, input, **options))

    def subscribe(
        self, operation: str, input: Any = None, **options: Unpack[CallOptions]
    ) -> Iterator[Any]:
        """As `Connection.subscribe`."""
        return iterate(self._thread, self._client.subscribe(operation, input, **options))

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
        self.history = BlockingHistory(thread, inner.history)
        self.documents = BlockingDocuments(thread, inner.documents)
        self.notebooks = BlockingNotebooks(thread, inner.notebooks)
        self.simulation = BlockingSimulation(thread, inner.simulation)
        self.comments = BlockingComments(thread, inner.comments)
        self.members = BlockingMembers(thread, inner.members)
        self.links = BlockingLinks(thread, inner.links)
        self.yjs = BlockingYjs(thread, inner.yjs)
        self.files = BlockingZips(thread, inner.files)
        self.tables = BlockingTables(thread, inner.tables)
        self.workflows = BlockingWorkflows(thread, inner.workflows)

    meta = BlockingProperty(Client, lambda inner: inner.meta)
    version = BlockingProperty(Client, lambda inner: inner.version)
    peers = BlockingProperty(Client, lambda inner: inner.peers)
    pending = BlockingProperty(Client, lambda inner: inner.pending)
    status = BlockingProperty(Client, lambda inner: inner.status)
    can_undo = BlockingProperty(Client, lambda inner: inner.can_undo)
    can_redo = BlockingProperty(Client, lambda inner: inner.can_redo)

    add_node = blocking_method(Client.add_node)
    move_node = blocking_method(Client.move_node)
    resize_node = blocking_method(Client.resize_node)
    update_node = blocking_method(Client.update_node)
    edit_data = blocking_method(Client.edit_data)
    reparent_node = blocking_method(Client.reparent_node)
    remove_node = blocking_method(Client.remove_node)
    splice_text = blocking_method(Client.splice_text)
    append_text = blocking_method(Client.append_text)
    replace_text = blocking_method(Client.replace_text)
    add_edge = blocking_method(Client.add_edge)
    update_edge = blocking_method(Client.update_edge)
    edit_edge_data = blocking_method(Client.edit_edge_data)
    remove_edge = blocking_method(Client.remove_edge)
    clear_canvas = blocking_method(Client.clear_canvas)
    checkpoint = blocking_method(Client.checkpoint)
    batch = blocking_method(Client.batch)
    undo = blocking_method(Client.undo)
    redo = blocking_method(Client.redo)
    execute = blocking_method(Client.execute)
    trace = blocking_method(Client.trace)
    flush = blocking_method(Client.flush)
    wait_for_version = blocking_method(Client.wait_for_version)
    set_presence = loop_method(Client.set_presence)
    signal = loop_method(Client.signal)

    def data(self, id: str) -> BlockingDataEditor:
        """As `Client.data`."""
        return BlockingDataEditor(self._thread, self._client.data(id))

    def edge_data(self, id: str) -> BlockingDataEditor:
        return BlockingDataEditor(self._thread, self._client.edge_data(id))

    def table(self, id: str) -> BlockingTableEditor:
        """As `Client.table`."""
        return BlockingTableEditor(self._thread, self._client.table(id))

    def register_agent(
        self,
        node: str,
        *,
        label: str | None = None,
        parent: str | None = None,
        agent_id: str | None = None,
        model: str | None = None,
        card: JsonObject | None = None,
    ) -> BlockingAgent:
        """As `Client.register_agent`."""
        registering = self._client.register_agent(
            node, label=label, parent=parent, agent_id=agent_id, model=model, card=card
        )
        return BlockingAgent(self._thread, self._thread.run(registering))

    def events(self, timeout: float | None = None, *, after: int | None = None) -> Iterator[Event]:
        """As `Client.events`. With `timeout`, it ends after that many seconds of none."""
        if after is not None:
            return iterate(self._thread, self._client.events(after=after), timeout)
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
    undo_scope: client.UndoScope = "identity",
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
                undo_scope=undo_scope,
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
