"""The executions of one kernel, and where each of its messages belongs."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from hub.extensions.notebooks.runtime.kernel import Message
from hub.extensions.notebooks.runtime.outputs import Outputs
from hub_protocol.kernels import Outcome
from hub_protocol.values import JsonObject

# A cell that is done this soon is reported once.
_FIRST_REPORT_SECONDS = 0.05
_REPORT_SECONDS = 0.1
# By the time t, an execution may have sent the first of these and √t times the second.
_FREE_BYTES, _BYTES_PER_ROOT_SECOND = 1_000_000, 250_000
_MAX_RECENT, _MAX_WITH_DISPLAYS = 20, 500


@dataclass(eq=False)
class Execution:
    id: str
    cell: str
    outputs: Outputs = field(default_factory=Outputs)
    started_at: float = field(default_factory=time.monotonic)
    count: int | None = None
    has_started: bool = False
    status: Outcome | None = None
    elapsed: float | None = None
    due_at: float = field(default_factory=lambda: time.monotonic() + _FIRST_REPORT_SECONDS)
    _reported_bytes: int = 0

    def end(self, status: Outcome) -> None:
        self.status, self.elapsed = status, round(time.monotonic() - self.started_at, 6)
        self.outputs.is_changed = True

    def count_report(self, size: int) -> None:
        """Each report stays in the log, so one that keeps printing is shown ever less often."""
        self._reported_bytes += size
        allowed_at = math.pow(
            max(self._reported_bytes - _FREE_BYTES, 0) / _BYTES_PER_ROOT_SECOND, 2
        )
        self.due_at = max(time.monotonic() + _REPORT_SECONDS, self.started_at + allowed_at)


class Executions:
    """It keeps ended ones a while: a thread may still print, and a display may be updated."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._by_request: dict[str, Execution] = {}
        self._on_change = on_change

    def add(self, request_id: str, execution: Execution) -> None:
        known = self._by_request
        for age, (id, each) in enumerate(reversed([*known.items()])):
            most = (
                _MAX_WITH_DISPLAYS
                if age >= _MAX_RECENT and each.outputs.has_displays
                else _MAX_RECENT
            )
            if each.cell == execution.cell or age >= most:
                del known[id]
        known[request_id] = execution
        self._on_change()

    def changed(self) -> list[Execution]:
        return [each for each in self._by_request.values() if each.outputs.is_changed]

    def handle(self, message: Message) -> None:
        kind, content = message["msg_type"], message["content"]
        display_id = (content.get("transient") or {}).get("display_id")
        shown = {"data": content.get("data") or {}, "metadata": content.get("metadata") or {}}
        if display_id:
            for each in self._by_request.values():
                each.outputs.update(display_id, shown)
        execution = self._by_request.get(message["parent_header"].get("msg_id"))
        if execution is not None:
            _add_output(execution, kind, content, shown, display_id)
        if kind != "status":
            self._on_change()


def _add_output(
    execution: Execution, kind: str, content: JsonObject, shown: JsonObject, display_id: str | None
) -> None:
    outputs = execution.outputs
    match kind:
        case "execute_input":
            count = content.get("execution_count")
            execution.count, execution.has_started = count if isinstance(count, int) else None, True
        case "stream":
            outputs.write(str(content["name"]), str(content["text"]))
        case "clear_output":
            outputs.clear(wait=bool(content.get("wait")))
        case "display_data":
            outputs.show({"output_type": kind} | shown, display_id)
        case "execute_result":
            counted = {"execution_count": content.get("execution_count")}
            outputs.show({"output_type": kind} | counted | shown, display_id)
        case "error":
            fields = {name: content.get(name, "") for name in ("ename", "evalue")}
            outputs.show({"output_type": kind, **fields, "traceback": content.get("traceback", [])})
