"""The blocking versions of what a client offers as attributes. `blocking` exports them."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self, Unpack

from hub_client.agent import Agent
from hub_client.blocking_wrapper import (
    BlockingProperty,
    BlockingWrapper,
    blocking_method,
    iterate,
    loop_method,
)
from hub_client.documents import Documents
from hub_client.editors import DataEditor, TableEditor
from hub_client.history import History
from hub_client.notebooks import Notebooks
from hub_client.simulation import Simulation
from hub_client.table_files import Tables
from hub_client.workflows import RunOptions, Workflows
from hub_client.zips import Zips
from hub_protocol.values import JsonObject


class BlockingHistory(BlockingWrapper[History]):
    """`History` without `await`."""

    events = blocking_method(History.events)
    structure_events = blocking_method(History.structure_events)
    state = blocking_method(History.state)
    diff = blocking_method(History.diff)
    checkpoints = blocking_method(History.checkpoints)
    node = blocking_method(History.node)
    restore = blocking_method(History.restore)
    revert = blocking_method(History.revert)
    redact = blocking_method(History.redact)
    trim = blocking_method(History.trim)


class BlockingDataEditor(BlockingWrapper[DataEditor]):
    """`DataEditor` without `await`."""

    set = blocking_method(DataEditor.set)
    remove = blocking_method(DataEditor.remove)
    insert = blocking_method(DataEditor.insert)
    move = blocking_method(DataEditor.move)
    increment = blocking_method(DataEditor.increment)
    add = blocking_method(DataEditor.add)
    discard = blocking_method(DataEditor.discard)
    merge = blocking_method(DataEditor.merge)


class BlockingTableEditor(BlockingWrapper[TableEditor]):
    """`TableEditor` without `await`."""

    read = loop_method(TableEditor.read)
    set_cell = blocking_method(TableEditor.set_cell)
    add_row = blocking_method(TableEditor.add_row)
    move_row = blocking_method(TableEditor.move_row)
    remove_row = blocking_method(TableEditor.remove_row)
    add_column = blocking_method(TableEditor.add_column)
    move_column = blocking_method(TableEditor.move_column)
    remove_column = blocking_method(TableEditor.remove_column)
    set_heading = blocking_method(TableEditor.set_heading)


class BlockingDocuments(BlockingWrapper[Documents]):
    """`Documents` without `await`."""

    ingest = blocking_method(Documents.ingest)
    reread = blocking_method(Documents.reread)
    abort = blocking_method(Documents.abort)
    get = blocking_method(Documents.get)
    list = blocking_method(Documents.list)
    page = blocking_method(Documents.page)
    regions = blocking_method(Documents.regions)
    markdown = blocking_method(Documents.markdown)
    search = blocking_method(Documents.search)
    place = blocking_method(Documents.place)
    preview_table = blocking_method(Documents.preview_table)
    correct_table = blocking_method(Documents.correct_table)
    remove_correction = blocking_method(Documents.remove_correction)
    verify = blocking_method(Documents.verify)
    audit = blocking_method(Documents.audit)
    export_csv = blocking_method(Documents.export_csv)


class BlockingWorkflows(BlockingWrapper[Workflows]):
    """`Workflows` without `await`."""

    import_file = blocking_method(Workflows.import_file)
    export = blocking_method(Workflows.export)
    validate = blocking_method(Workflows.validate)
    run_and_wait = blocking_method(Workflows.run_and_wait)
    cancel = blocking_method(Workflows.cancel)
    get_run = blocking_method(Workflows.get_run)
    list_runs = blocking_method(Workflows.list_runs)
    get_conversation = blocking_method(Workflows.get_conversation)
    forget_conversation = blocking_method(Workflows.forget_conversation)
    list = blocking_method(Workflows.list)

    def run(
        self, workflow: str, query: str | JsonObject | None = None, **options: Unpack[RunOptions]
    ) -> Iterator[JsonObject]:
        """As `Workflows.run`."""
        return iterate(self._thread, self._client.run(workflow, query, **options))


class BlockingTables(BlockingWrapper[Tables]):
    """`Tables` without `await`."""

    import_file = blocking_method(Tables.import_file)


class BlockingZips(BlockingWrapper[Zips]):
    """`Zips` without `await`."""

    export_zip = blocking_method(Zips.export_zip)
    import_zip = blocking_method(Zips.import_zip)


class BlockingSimulation(BlockingWrapper[Simulation]):
    """`Simulation` without `await`."""

    upload = blocking_method(Simulation.upload)
    feed = blocking_method(Simulation.feed)
    feed_series = blocking_method(Simulation.feed_series)
    choose = blocking_method(Simulation.choose)
    get = blocking_method(Simulation.get)
    check = blocking_method(Simulation.check)
    run = blocking_method(Simulation.run)
    sweep = blocking_method(Simulation.sweep)
    series = blocking_method(Simulation.series)
    export = blocking_method(Simulation.export)
    list = blocking_method(Simulation.list)


class BlockingNotebooks(BlockingWrapper[Notebooks]):
    """`Notebooks` without `await`."""

    create = blocking_method(Notebooks.create)
    import_file = blocking_method(Notebooks.import_file)
    open = blocking_method(Notebooks.open)
    export = blocking_method(Notebooks.export)
    save = blocking_method(Notebooks.save)
    get = blocking_method(Notebooks.get)
    add_cell = blocking_method(Notebooks.add_cell)
    move_cell = blocking_method(Notebooks.move_cell)
    execute = blocking_method(Notebooks.execute)
    execute_all = blocking_method(Notebooks.execute_all)
    resolve = blocking_method(Notebooks.resolve)
    launch = blocking_method(Notebooks.launch)
    interrupt = blocking_method(Notebooks.interrupt)
    restart = blocking_method(Notebooks.restart)
    shutdown = blocking_method(Notebooks.shutdown)
    complete = blocking_method(Notebooks.complete)
    list = blocking_method(Notebooks.list)


class BlockingAgent(BlockingWrapper[Agent]):
    """`Agent` without `await`. Its heartbeats go on while your code is busy."""

    node = BlockingProperty(Agent, lambda inner: inner.node)
    status = BlockingProperty(Agent, lambda inner: inner.status)
    error_rate = BlockingProperty(Agent, lambda inner: inner.error_rate)
    is_closed = BlockingProperty(Agent, lambda inner: inner.is_closed)

    record = loop_method(Agent.record)
    set_task = blocking_method(Agent.set_task)
    log = blocking_method(Agent.log)
    update_card = blocking_method(Agent.update_card)
    heartbeat = blocking_method(Agent.heartbeat)
    wait_closed = blocking_method(Agent.wait_closed)
    close = blocking_method(Agent.close)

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
