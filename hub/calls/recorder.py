"""Writes call records asynchronously, in batches. No call waits for them or fails with them."""

import asyncio
import itertools
import logging
import time
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from typing import Any

from msgspec.structs import asdict, replace
from sqlalchemy import Connection

from hub.access.claims import may_own
from hub.bus.ports import Peers
from hub.calls.redaction import Redactor
from hub.metrics import Metrics
from hub.storage import call_rows, server_rows
from hub.storage.call_rows import CallRecord, Status
from hub.storage.free_space import FreeSpace
from hub.storage.ports import HistoryRewritten
from hub.storage.side_tables import SideTables
from hub_protocol import JSON, HubError, Identity, errors
from hub_protocol.frames import CallRequested
from hub_protocol.ids import first_id_at

logger = logging.getLogger(__name__)

PAYLOAD_CHARACTERS = 4096
MAX_UNWRITTEN = 20_000
INTERRUPTED = errors.error_body(errors.ShuttingDown("the hub stopped before the call ended"))

_WRITE_INTERVAL = 0.05
_RETRY_INTERVAL = 1.0
_PRUNE_INTERVAL = 30.0
_MAX_NAME_LENGTH = 200

_NEXT: dict[Status, tuple[Status, ...]] = {
    "pending": ("running", "failed", "aborted"),
    "running": ("completed", "failed", "aborted"),
}


class InvalidTransition(Exception):
    """A call's status never goes back, and never leaves an end."""


def advance(record: CallRecord, status: Status, now: float) -> None:
    if status not in _NEXT.get(record.status, ()):
        raise InvalidTransition(f"a call cannot go from {record.status} to {status}")
    record.status = status
    if status == "running":
        record.started_at = now
    else:
        record.completed_at = now


def _now() -> float:
    return round(time.time(), 6)  # What an export's timestamps can hold.


class Recording:
    """One live call's record."""

    def __init__(
        self, on_change: Callable[[CallRecord], None], record: CallRecord, redactor: Redactor
    ) -> None:
        self.record = record
        self.redactor = redactor
        self._on_change = on_change
        self._last_output: Any = None
        self._is_withheld = False
        self.keeps_output = True

    def start(self) -> None:
        advance(self.record, "running", _now())
        self._on_change(self.record)

    def respond(self, data: Any) -> None:
        """A stream's record keeps its last value, and a count."""
        self.record.responses += 1
        self._last_output = data if self.keeps_output else None

    def finish(self, error: HubError | None) -> None:
        record = self.record
        if isinstance(error, HistoryRewritten):
            self.withhold()
        record.output = None if self._is_withheld else self.keep(self._last_output)
        self._last_output = None
        if error is None:
            advance(record, "completed", _now())
        else:
            body = errors.error_body(error)
            record.error = call_rows.withheld(body) if self._is_withheld else self.keep(body)
            advance(record, "aborted" if isinstance(error, errors.Aborted) else "failed", _now())
        self._on_change(record)

    def withhold(self) -> None:
        """Keep none of its payloads, as they may quote what is being redacted."""
        self._is_withheld = self.record.truncated = True
        self.record.input = None

    def keep(self, payload: Any) -> Any:
        known = len(self.redactor.known)
        kept = self.redactor.trim(payload, PAYLOAD_CHARACTERS)
        if len(self.redactor.known) > known:  # It may be quoted before its own field.
            kept = self.redactor.trim(payload, PAYLOAD_CHARACTERS)
        self.record.truncated = self.redactor.has_cut
        return kept


class Recorder:
    def __init__(
        self,
        tables: SideTables,
        metrics: Metrics,
        secrets: Iterable[str],
        peers: Peers,
        *,
        retention: float,
        max_records: int,
        space: FreeSpace,
    ) -> None:
        self._space = space
        self.tables = tables
        self.secrets = tuple(secrets)
        self.observers: set[Callable[[CallRecord], None]] = set()
        self.on_written: Callable[[list[dict[str, Any]]], None] = lambda rows: None
        self._peers = peers
        self._count = itertools.count()
        self._metrics = metrics
        self._retention = retention
        self._max_records = max_records
        self._unwritten: dict[str, CallRecord] = {}
        self._unwritten_edges: list[tuple[str, str]] = []
        self._writing = asyncio.Lock()
        self._has_changes = asyncio.Event()
        self._is_failing = False
        self._tasks: list[asyncio.Task[None]] = []
        peers.follow("departures", self._fail_interrupted)

    async def open(self) -> None:
        try:
            await self._fail_interrupted()
        except HubError as error:
            logger.warning(
                "Could not mark the calls that the last shutdown interrupted as failed, so they "
                "still show as running: %s",
                error,
            )
        self._tasks = [
            asyncio.create_task(job()) for job in (self._write_in_background, self._prune)
        ]

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        for outcome in await asyncio.gather(*self._tasks, return_exceptions=True):
            if isinstance(outcome, Exception):
                logger.error(
                    "The task that records calls had stopped with an error.", exc_info=outcome
                )
        await self.flush()

    def begin(
        self,
        request: CallRequested,
        identity: Identity,
        parent: Recording | None,
        secret_fields: Collection[str],
    ) -> Recording:
        # Lists go by id, so within a millisecond a count decides and not chance.
        id = f"{first_id_at(time.time())}{next(self._count) % 2**32:08x}{self._peers.server}"
        record = CallRecord(
            id=id,
            request_id=request.request_id,
            operation_id=request.operation_id[:_MAX_NAME_LENGTH],
            root_id=id if parent is None else parent.record.root_id,
            parent_id=None if parent is None else parent.record.id,
            parent_request_id=None if parent is None else parent.record.request_id,
            caller=identity.id,
            # A member's list of workspaces may be long, and is no business of a call's readers.
            identity=replace(identity, resources={}) if may_own(identity) else identity,
            requested_at=_now(),
        )
        known = self.secrets if parent is None else parent.redactor.known
        recording = Recording(self.changed, record, Redactor(known, secret_fields))
        record.input = recording.keep(request.input)
        self.changed(record)
        return recording

    def redact(self, record: CallRecord) -> None:
        """For a record that was made elsewhere."""
        was_truncated = record.truncated
        recording = Recording(self.changed, record, Redactor(self.secrets, ()))
        for name in ("input", "output", "error"):
            setattr(record, name, recording.keep(getattr(record, name)))
        record.truncated |= was_truncated

    def changed(self, record: CallRecord) -> None:
        for observer in self.observers:
            observer(record)
        if len(self._unwritten) < MAX_UNWRITTEN:
            self._unwritten[record.id] = record
            self._has_changes.set()
        elif record.id not in self._unwritten and record.completed_at is not None:
            self._metrics.lost_records.inc()

    def add_dependencies(self, source: str, targets: Iterable[str]) -> None:
        if len(self._unwritten_edges) < MAX_UNWRITTEN:
            self._unwritten_edges += ((source, target) for target in targets)
            self._has_changes.set()

    def withhold_unwritten(self) -> None:
        """They are few, unless the tables are failing. Then none may outlast a redaction."""
        for record in self._unwritten.values() if self._is_failing else ():
            record.input = record.output = None
            record.error, record.truncated = call_rows.withheld(record.error), True

    def unwritten(self) -> list[CallRecord]:
        return list(self._unwritten.values())

    async def flush(self) -> None:
        """Write what is waiting. If that fails, it goes on waiting."""
        async with self._writing:
            rows = [asdict(record) for record in self._unwritten.values()]
            edges = self._unwritten_edges.copy()
            if not rows and not edges:
                return
            try:
                await self.tables.run(self._write, rows, edges)
            except Exception as error:
                if not self._is_failing:
                    logger.warning(
                        "Call records cannot be written. The calls themselves still work: %s", error
                    )
                if not isinstance(error, errors.StorageUnavailable):
                    self._drop_unwritable_payloads()
                self._is_failing = True
                return
            self._is_failing = False
            del self._unwritten_edges[: len(edges)]
            self.on_written(rows)
            for row in rows:
                if self._unwritten[row["id"]].status == row["status"]:
                    del self._unwritten[row["id"]]

    def _drop_unwritable_payloads(self) -> None:
        """Or one such record would keep all the others from being written."""
        for record in self._unwritten.values():
            try:
                JSON.encode([record.input, record.output, record.error])
            except (TypeError, ValueError, OverflowError):
                record.input = record.output = None
                record.error, record.truncated = call_rows.withheld(record.error), True

    def _write(
        self, connection: Connection, rows: list[dict[str, Any]], edges: list[tuple[str, str]]
    ) -> None:
        self._space.take(len(rows) * PAYLOAD_CHARACTERS)
        call_rows.write(connection, rows, edges)

    async def _fail_interrupted(self) -> None:
        live_servers = None if self._peers.is_alone else server_rows.PRESENT
        await self.tables.run(call_rows.fail_live, INTERRUPTED, _now(), live_servers)

    async def _write_in_background(self) -> None:
        while True:
            await self._has_changes.wait()
            self._has_changes.clear()
            await self.flush()
            if self._unwritten:
                self._has_changes.set()
            await asyncio.sleep(_RETRY_INTERVAL if self._is_failing else _WRITE_INTERVAL)

    async def _prune(self) -> None:
        while True:
            first_kept = first_id_at(time.time() - self._retention)
            with suppress(errors.StorageUnavailable):  # The writer has said so, or soon will.
                while await self.tables.run(call_rows.prune, first_kept):
                    pass
                excess = await self.tables.read(call_rows.excess_by_caller, self._max_records)
                for caller, count in excess.items():
                    while count := await self.tables.run(call_rows.prune_caller, caller, count):
                        pass
            await asyncio.sleep(max(min(self._retention / 2, _PRUNE_INTERVAL), _WRITE_INTERVAL))
