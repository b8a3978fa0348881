"""The client for code that is not async: the async one, on a thread of its own."""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, Self, TypeVar, Unpack

from hub_client import client, connection
from hub_client.agent import Agent
from hub_client.client import Client
from hub_client.connection import CodecName, Connecting, Connection
from hub_client.documents import Documents
from hub_client.editors import DataEditor, TableEditor
from hub_client.history import History
from hub_client.link import TokenSource
from hub_client.live_map import LiveMap
from hub_client.loop_thread import LoopThread, Stopped
from hub_client.notebooks import Notebooks
from hub_client.on_thread import OnThread, Reading, on_loop, waiting
from hub_client.simulation import Simulation
from hub_client.streams import Stream
from hub_client.table_files import Tables
from hub_client.workflows import RunOptions, Workflows
from hub_client.zips import Zips
from hub_protocol import Edge, Event, Namespace, Node
from hub_protocol.frames import Signal
from hub_protocol.operations import CallOptions
from hub_protocol.values import JsonObject

__all__ = [
    "BlockingAgent",
    "BlockingClient",
    "BlockingConnection",
    "BlockingDataEditor",
    "BlockingDocuments",
    "BlockingHistory",
    "BlockingNotebooks",
    "BlockingSimulation",
    "BlockingTableEditor",
    "BlockingTables",
    "BlockingWorkflows",
    "BlockingZips",
    "connect",
    "connect_calls",
]

_T = TypeVar("_T")
_Inner = TypeVar("_Inner", bound=Connection)

_END = object()


def _each_of(thread: LoopThread, values: AsyncIterator[Any]) -> Iterator[Any]:
    """Once `values` is dropped, asyncio closes it on its own loop, which aborts its call."""

    async def next_value() -> Any:
        return await anext(values, _END)

    while (value := thread.run(next_value())) is not _END:
        yield value


class BlockingHistory(OnThread[History]):
    """`History` without `await`."""

    events = waiting(History.events)
    structure_events = waiting(History.structure_events)
    state = waiting(History.state)
    diff = waiting(History.diff)
    checkpoints = waiting(History.checkpoints)
    node = waiting(History.node)
    restore = waiting(History.restore)
    revert = waiting(History.revert)


class BlockingDataEditor(OnThread[DataEditor]):
    """`DataEditor` without `await`."""

    set = waiting(DataEditor.set)
    remove = waiting(DataEditor.remove)
    insert = waiting(DataEditor.insert)
    move = waiting(DataEditor.move)
    increment = waiting(DataEditor.increment)
    add = waiting(DataEditor.add)
    discard = waiting(DataEditor.discard)
    merge = waiting(DataEditor.merge)


class BlockingTableEditor(OnThread[TableEditor]):
    """`TableEditor` without `await`."""

    read = on_loop(TableEditor.read)
    set_cell = waiting(TableEditor.set_cell)
    add_row = waiting(TableEditor.add_row)
    move_row = waiting(TableEditor.move_row)
    remove_row = waiting(TableEditor.remove_row)
    add_column = waiting(TableEditor.add_column)
    move_column = waiting(TableEditor.move_column)
    remove_column = waiting(TableEditor.remove_column)
    set_heading = waiting(TableEditor.set_heading)


class BlockingDocuments(OnThread[Documents]):
    """`Documents` without `await`."""

    ingest = waiting(Documents.ingest)
    abort = waiting(Documents.abort)
    get = waiting(Documents.get)
    list = waiting(Documents.list)
    page = waiting(Documents.page)
    regions = waiting(Documents.regions)
    markdown = waiting(Documents.markdown)
    search = waiting(Documents.search)
    place = waiting(Documents.place)
    verify = waiting(Documents.verify)
    audit = waiting(Documents.audit)
    export_csv = waiting(Documents.export_csv)


class BlockingWorkflows(OnThread[Workflows]):
    """`Workflows` without `await`."""

    import_file = waiting(Workflows.import_file)
    export = waiting(Workflows.export)
    validate = waiting(Workflows.validate)
    run_and_wait = waiting(Workflows.run_and_wait)
    cancel = waiting(Workflows.cancel)
    get_run = waiting(Workflows.get_run)
    list_runs = waiting(Workflows.list_runs)
    get_conversation = waiting(Workflows.get_conversation)
    forget_conversation = waiting(Workflows.forget_conversation)
    list = waiting(Workflows.list)

    def run(
        self, workflow: str, query: str | JsonObject | None = None, **options: Unpack[RunOptions]
    ) -> Iterator[JsonObject]:
        """As `Workflows.run`."""
        return _each_of(self._thread, self._client.run(workflow, query, **options))


class BlockingTables(OnThread[Tables]):
    """`Tables` without `await`."""

    import_file = waiting(Tables.import_file)


class BlockingZips(OnThread[Zips]):
    """`Zips` without `await`."""

    export_zip = waiting(Zips.export_zip)
    import_zip = waiting(Zips.import_zip)


class BlockingSimulation(OnThread[Simulation]):
    """`Simulation` without `await`."""

    upload = waiting(Simulation.upload)
    feed = waiting(Simulation.feed)
    get = waiting(Simulation.get)
    check = waiting(Simulation.check)
    run = waiting(Simulation.run)
    series = waiting(Simulation.series)
    list = waiting(Simulation.list)


class BlockingNotebooks(OnThread[Notebooks]):
    """`Notebooks` without `await`."""

    create = waiting(Notebooks.create)
    import_file = waiting(Notebooks.import_file)
    open = waiting(Notebooks.open)
    export = waiting(Notebooks.export)
    save = waiting(Notebooks.save)
    get = waiting(Notebooks.get)
    add_cell = waiting(Notebooks.add_cell)
    move_cell = waiting(Notebooks.move_cell)
    execute = waiting(Notebooks.execute)
    execute_all = waiting(Notebooks.execute_all)
    resolve = waiting(Notebooks.resolve)
    launch = waiting(Notebooks.launch)
    interrupt = waiting(Notebooks.interrupt)
    restart = waiting(Notebooks.restart)
    shutdown = waiting(Notebooks.shutdown)
    complete = waiting(Notebooks.complete)
    list = waiting(Notebooks.list)


class BlockingAgent(OnThread[Agent]):
    """`Agent` without `await`. Its heartbeats go on while your code is busy."""

    node = Reading(Agent, lambda inner: inner.node)
    status = Reading(Agent, lambda inner: inner.status)
    error_rate = Reading(Agent, lambda inner: inner.error_rate)
    is_closed = Reading(Agent, lambda inner: inner.is_closed)

    record = on_loop(Agent.record)
    set_task = waiting(Agent.set_task)
    log = waiting(Agent.log)
    update_card = waiting(Agent.update_card)
    heartbeat = waiting(Agent.heartbeat)
    wait_closed = waiting(Agent.wait_closed)
    close = waiting(Agent.close)

    @contextmanager
    def working(self, task: str) -> Iterator[None]:
        """As `Agent.working`."""
        work = self._client.working(task)
        self._thread.run(work.__aenter__())
        try:
            yield
        except BaseException as error:
            ending = error if isinstance(error, Exception) else asyncio.CancelledError()
            self._thread.run(work.__aexit__(type(ending), ending, ending.__traceback__))
            raise
        self._thread.run(work.__aexit__(None, None, None))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if not self._thread.is_stopped:
            self._thread.run(self._client.__aexit__(kind))


class _Blocking(OnThread[_Inner]):
    identity = Reading(Connection, lambda inner: inner.identity)
    limits = Reading(Connection, lambda inner: inner.limits)
    is_closed = Reading(Connection, lambda inner: inner.is_closed)

    upload = waiting(Connection.upload)
    download = waiting(Connection.download)
    download_to = waiting(Connection.download_to)

    def call(self, operation: str, input: Any = None, **options: Unpack[CallOptions]) -> Any:
        """As `Connection.call`."""
        return self._thread.run(self._client.call(operation, input, **options))

    def subscribe(
        self, operation: str, input: Any = None, **options: Unpack[CallOptions]
    ) -> Iterator[Any]:
        """As `Connection.subscribe`."""
        return _each_of(self._thread, self._client.subscribe(operation, input, **options))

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
        self.files = BlockingZips(thread, inner.files)
        self.tables = BlockingTables(thread, inner.tables)
        self.workflows = BlockingWorkflows(thread, inner.workflows)

    meta = Reading(Client, lambda inner: inner.meta)
    version = Reading(Client, lambda inner: inner.version)
    peers = Reading(Client, lambda inner: inner.peers)
    pending = Reading(Client, lambda inner: inner.pending)
    status = Reading(Client, lambda inner: inner.status)
    can_undo = Reading(Client, lambda inner: inner.can_undo)
    can_redo = Reading(Client, lambda inner: inner.can_redo)

    add_node = waiting(Client.add_node)
    move_node = waiting(Client.move_node)
    resize_node = waiting(Client.resize_node)
    update_node = waiting(Client.update_node)
    edit_data = waiting(Client.edit_data)
    reparent_node = waiting(Client.reparent_node)
    remove_node = waiting(Client.remove_node)
    splice_text = waiting(Client.splice_text)
    append_text = waiting(Client.append_text)
    replace_text = waiting(Client.replace_text)
    add_edge = waiting(Client.add_edge)
    update_edge = waiting(Client.update_edge)
    edit_edge_data = waiting(Client.edit_edge_data)
    remove_edge = waiting(Client.remove_edge)
    clear_canvas = waiting(Client.clear_canvas)
    checkpoint = waiting(Client.checkpoint)
    batch = waiting(Client.batch)
    undo = waiting(Client.undo)
    redo = waiting(Client.redo)
    execute = waiting(Client.execute)
    trace = waiting(Client.trace)
    flush = waiting(Client.flush)
    wait_for_version = waiting(Client.wait_for_version)
    set_presence = on_loop(Client.set_presence)
    signal = on_loop(Client.signal)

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
