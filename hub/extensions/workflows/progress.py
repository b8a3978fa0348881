"""Keeps a run's record, and signals its changes to everyone in the workspace."""

import asyncio
import time
from collections.abc import Callable, Iterable
from typing import Any

import msgspec
from msgspec.structs import replace

from hub.api.calls import CallRedactor
from hub.extensions.workflows.plan import PlannedStep
from hub.extensions.workflows.records import (
    LAST_REVISION,
    MessageRecord,
    RunRecord,
    RunSummary,
    StepRecord,
    StepStatus,
)
from hub.extensions.workflows.values import size_of
from hub.extensions.workflows.workflow_rows import RunContent, RunRow
from hub_protocol import errors
from hub_protocol.frames import Signal
from hub_protocol.values import JsonObject

RUN, STEP, MESSAGE = "WorkflowRun", "WorkflowStep", "WorkflowMessage"
MAX_TEXT = 40_000

_MAX_MESSAGES = 50
_MAX_NAME = 500
_STEP_PAYLOAD = 4000
_ALL_PAYLOADS = 400_000
_MESSAGE_CHUNK_BYTES = 100_000
SOURCE_BYTES = 1_000_000
_INTERRUPTED = errors.error_body(errors.ShuttingDown("The hub stopped before the run ended."))


class RunProgress:
    """Values are cut short only when they are shown, so a fast loop pays for few of its passes."""

    def __init__(self, record: RunRecord, redactor: CallRedactor, step_count: int) -> None:
        self.record = record
        self.has_changes = asyncio.Event()
        self._redactor = redactor
        self._payload_size = min(_STEP_PAYLOAD, _ALL_PAYLOADS // max(step_count, 1))
        self._steps: dict[str, StepRecord] = {}
        self._messages: dict[int, MessageRecord] = {}
        self._is_changed = True

    def redacted(self, value: Any, size: int = MAX_TEXT) -> Any:
        return self._redactor.trim(value, size)

    def learn_secrets(self, *maps: JsonObject) -> None:
        for fields in maps:
            self._redactor.learn(fields)

    def set_run(self, **fields: Any) -> None:
        for name, value in fields.items():
            setattr(self.record, name, value)
        self._is_changed = True
        self.has_changes.set()

    def set_step(self, step: PlannedStep, status: StepStatus, **fields: Any) -> None:
        if not step.node:
            return
        if (record := self.record.steps.get(step.node)) is None:
            record = self.record.steps[step.node] = StepRecord(
                step=step.key,
                node=step.node,
                name=step.name[:_MAX_NAME],
                component=step.component,
                status=status,
            )
        if status == "skipped" or (status == "running" and "started_at" in fields):
            record.inputs = record.outputs = record.error = record.elapsed_time = None
            record.count += status == "running"
        record.status = status
        for name, value in fields.items():
            setattr(record, name, value)
        self._steps[step.node] = record
        self.has_changes.set()

    def new_message(self, key: str) -> MessageRecord:
        messages = self.record.messages
        messages.append(MessageRecord(index=messages[-1].index + 1 if messages else 0, step=key))
        del messages[:-_MAX_MESSAGES]
        return messages[-1]

    def show_message(
        self, message: MessageRecord, text: str, chunks: list[JsonObject] | None = None
    ) -> None:
        """With `chunks`, it is complete."""
        message.content, message.chunks, message.is_complete = (
            text,
            first_chunks(chunks or []),
            chunks is not None,
        )
        self._messages[message.index] = message
        self._messages.pop(message.index - _MAX_MESSAGES, None)
        self.has_changes.set()

    def publish(self, send: Callable[[Signal], None]) -> None:
        record = self.record
        record.revision += 1
        about = {"run": record.run, "workflow": record.workflow}
        is_over = record.status != "running"
        if self._is_changed and not is_over:
            send(run_signal(self.summary()))
        for step in self._steps.values():
            step.revision = record.revision
            step.inputs = self.redacted(step.inputs, self._payload_size)
            step.outputs = self.redacted(step.outputs, self._payload_size)
            step.error = self.redacted(step.error, _STEP_PAYLOAD)
            payload = about | msgspec.structs.asdict(step)
            send(Signal(name=STEP, payload=payload, key=f"{record.run}:{step.node}"))
        for message in self._messages.values():
            message.revision, message.content = record.revision, self.redacted(message.content)
            payload = about | msgspec.structs.asdict(message)
            send(Signal(name=MESSAGE, payload=payload, key=f"{record.run}:{message.index}"))
        self._steps, self._messages, self._is_changed = {}, {}, False
        self.has_changes.clear()

    def end_steps(self, *statuses: StepStatus) -> None:
        for step in _abort_steps(self.record, statuses):
            self._steps[step.node] = step

    def summary(self) -> RunSummary:
        return RunSummary(
            **{name: getattr(self.record, name) for name in RunSummary.__struct_fields__}
        )

    def content(self, state: bytes | None = None) -> RunContent:
        """Right after `publish`, which has taken the secrets out."""
        encode = msgspec.json.encode
        return RunContent(self.record.status, encode(self.summary()), encode(self.record), state)


def first_chunks(chunks: list[JsonObject], room: int = _MESSAGE_CHUNK_BYTES) -> list[JsonObject]:
    """As many as fit in a record."""
    for count, chunk in enumerate(chunks):
        if (room := room - size_of(chunk)) < 0:
            return chunks[:count]
    return chunks


def run_signal(summary: RunSummary) -> Signal:
    return Signal(name=RUN, payload=msgspec.to_builtins(summary), key=summary.run)


def summary_of(row: RunRow) -> RunSummary:
    summary = msgspec.json.decode(row.summary, type=RunSummary)
    return replace(summary, **_status_overrides(summary, row))


def record_of(row: RunRow) -> RunRecord:
    record = msgspec.json.decode(row.detail or row.summary, type=RunRecord)
    if changes := _status_overrides(record, row):
        record = replace(record, **changes)
        for step in _abort_steps(record, ("running", "waiting")):
            step.revision = record.revision
    return record


def _status_overrides(summary: RunSummary, row: RunRow) -> JsonObject:
    """The row's status wins."""
    if summary.status == row.status:
        return {}
    error = _INTERRUPTED if row.status == "failed" else None
    return {"status": row.status, "error": error, "question": None, "revision": LAST_REVISION}


def _abort_steps(record: RunRecord, statuses: Iterable[StepStatus]) -> list[StepRecord]:
    steps = [each for each in record.steps.values() if each.status in statuses]
    for step in steps:
        step.status = "aborted"
    return steps


def now() -> float:
    return round(time.time(), 6)
