"""The state of a run. A paused run is stored as this, so a change here needs a new format."""

from typing import Any

import msgspec
from msgspec import Struct

from hub.extensions.workflows.definition import WorkflowDefinition
from hub_protocol import Identity, errors
from hub_protocol.values import JsonObject

# Format 1 has no `trust`. A hub that knows only that would resume a run with all of its rights.
FORMAT = 2


class Question(Struct):
    """What a paused run asks. `inputs` are the form's fields, by key."""

    step: str
    inputs: JsonObject
    tips: str


class ScopeState(Struct):
    """One pass through a scope, by the steps' keys.

    `due` has the calls that led to each step that is yet to start. `rounds` counts returns.
    """

    due: dict[str, list[str]] = {}
    returning: set[str] = set()
    suspended: "dict[str, Suspension]" = {}
    settled: set[str] = set()
    rounds: dict[str, int] = {}
    last: str | None = None


class LoopState(Struct):
    """How far an Iteration or a Loop has got."""

    done: int = 0
    items: list[Any] = []
    gathered: dict[str, list[Any]] = {}
    gathered_bytes: int = 0
    sources: list[int] = []
    frame: ScopeState | None = None


class Suspension(Struct):
    """A step that waits for a person, or contains one that does."""

    question: Question
    call: str = ""
    passes: LoopState | None = None


class Conversation(Struct):
    """A conversation. `history` has roles and texts, and `env` the variables that were assigned."""

    turns: int = 0
    history: list[tuple[str, str]] = []
    memory: list[JsonObject] = []
    env: JsonObject = {}


class Usage(Struct):
    prompt_tokens: int = 0
    completion_tokens: int = 0
    total_tokens: int = 0
    calls: int = 0


class Granted(Struct):
    """`rights` are lent to the steps as they were at `version`."""

    version: int
    rights: Identity


class Trust(Struct):
    """A run `is_own` if whoever started it is the only author of its steps."""

    is_own: bool
    grant: Granted | None = None


class RunState(Struct, kw_only=True):
    """`conversation` is as the run found it, and `added` is what the run has added to it.

    `lineage` has, by a step's key or a variable's name, the `sources` that its value came from.
    """

    format: int = FORMAT
    definition: WorkflowDefinition = msgspec.field(name="drawing")
    identity: Identity
    trust: Trust | None = None
    query: Any
    inputs: JsonObject
    conversation: Conversation = msgspec.field(name="talk")
    added: Conversation = msgspec.field(default_factory=Conversation)
    frame: ScopeState = msgspec.field(default_factory=ScopeState)
    globals: JsonObject = {}
    outputs: dict[str, JsonObject] = {}
    calls: dict[str, str] = {}
    sources: dict[int, JsonObject] = {}
    lineage: dict[str, list[int]] = {}
    usage: Usage = msgspec.field(default_factory=Usage)
    steps_run: int = 0
    seconds: float = 0.0


class _FormatHeader(Struct):
    format: int


def decode_state(stored: bytes) -> RunState:
    if (found := msgspec.json.decode(stored, type=_FormatHeader).format) > FORMAT:
        raise errors.WorkflowInvalid(
            f"This run was paused by a newer Canvas Hub (format {found}). Upgrade to resume it."
        )
    return msgspec.json.decode(stored, type=RunState)
