"""A run as those who may read its workspace see it. It is stored, so it may only gain fields."""

from typing import Any, Literal

from msgspec import Struct

from hub.extensions.workflows.state import Question
from hub.extensions.workflows.workflow_rows import Status
from hub_protocol.values import JsonObject

StepStatus = Literal["running", "waiting", "completed", "failed", "skipped", "aborted"]
Severity = Literal["error", "warning"]

# It is above any that a run may have signalled.
LAST_REVISION = 2**53 - 1


class Problem(Struct, frozen=True):
    """An `error` keeps a workflow from running. `step` is a key, and `node` that step's node."""

    severity: Severity
    kind: str
    message: str
    step: str | None = None
    node: str | None = None


class StepRecord(Struct, kw_only=True):
    """A step's latest turn, of `count` in all. `elapsed_time` is in seconds."""

    step: str
    node: str
    name: str
    component: str
    status: StepStatus
    revision: int = 0
    count: int = 0
    request_id: str | None = None
    inputs: Any = None
    outputs: Any = None
    error: str | None = None
    started_at: float | None = None
    elapsed_time: float | None = None


class MessageRecord(Struct, kw_only=True):
    """`chunks` are the passages that it drew on. `[ID:n]` in `content` cites the one with id n."""

    index: int
    step: str
    content: str = ""
    is_complete: bool = False
    chunks: list[JsonObject] = []
    revision: int = 0


class RunSummary(Struct, kw_only=True):
    """`version` is the workspace's that it runs, and `request_id` its latest call.

    Of two copies of a run, a step or a message, the one with the higher `revision` is the later.
    A run that is `redacted` has lost its content to a redaction in its workspace.
    """

    run: str
    workflow: str
    status: Status
    actor: str
    conversation: str
    version: int
    request_id: str
    started_at: float
    ended_at: float | None = None
    query: Any = None
    question: Question | None = None
    error: JsonObject | None = None
    revision: int = 0
    redacted: bool = False


class RunRecord(RunSummary, kw_only=True):
    """`steps` are by their nodes' ids. Long values are cut short, and secrets left out.

    Once it has completed, `sources` are the passages behind the steps that it ended on.
    """

    inputs: Any = None
    outputs: Any = None
    usage: JsonObject = {}
    steps: dict[str, StepRecord] = {}
    messages: list[MessageRecord] = []
    sources: list[JsonObject] = []


class RunEvent(Struct):
    """`task_id` is the run. `message_id` and `created_at` are the same for all of a call's."""

    event: str
    message_id: str
    created_at: int
    task_id: str
    data: JsonObject
