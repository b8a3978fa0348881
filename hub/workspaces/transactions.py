"""Reading and writing one workspace atomically, for an extension."""

import asyncio
import inspect
import logging
from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

import pydantic

from hub.limits.cooperative import cooperatively
from hub.storage.projection import Projection
from hub.workspaces.deciding import Decision
from hub.workspaces.item_changes import copy_of
from hub.workspaces.loaded import LoadedWorkspace
from hub.workspaces.writing import Written
from hub_protocol import (
    Batch,
    Change,
    Command,
    EditText,
    Event,
    HubError,
    Limits,
    Node,
    Redo,
    Undo,
    Workspace,
    command_payload,
    decide,
    errors,
    parse_command,
)
from hub_protocol.errors import excerpt
from hub_protocol.events import EVENT_PAYLOADS
from hub_protocol.reducer import apply_change
from hub_protocol.values import JsonObject, check_value
from hub_protocol.work import checkpoint

logger = logging.getLogger(__name__)

_T = TypeVar("_T")

MAX_TRANSACTION_SECONDS = 30.0

_MAX_EVENT_DEPTH = 210

# An extension's own types of event, each with the model of its payload if it has one.
EventTypes = Mapping[str, type[pydantic.BaseModel] | None]


class Transaction:
    """A workspace under its lock. `canvas` is its state, with this transaction's writes so far."""

    def __init__(self, canvas: Workspace, event_types: EventTypes, limits: Limits) -> None:
        self.canvas = canvas
        self.changes: list[Change] = []
        self._event_types = event_types
        self._limits = limits
        self._is_open = True

    def node(self, node_id: str) -> Node:
        """A copy, or `NodeNotFound`. To change the node, use `run`."""
        if (node := copy_of(self.canvas.nodes.get(node_id))) is None:
            raise errors.NodeNotFound(f"node {excerpt(node_id)} does not exist", {"id": node_id})
        return node

    def run(self, *commands: Command) -> None:
        """Check and apply commands, as if a client had sent them."""
        for command in commands:
            if not isinstance(command, Command):
                raise TypeError(f"run takes commands such as AddNode, not {type(command).__name__}")
            for each in command.commands if isinstance(command, Batch) else [command]:
                has_base = getattr(each, "base", None) is not None
                if has_base or isinstance(each, Undo | Redo | EditText):
                    what = f"{each.command_name}{' with a base' * has_base}"
                    raise TypeError(f"a transaction cannot run {what}")
            checked = parse_command(command.command_name, command_payload(command), self._limits)
            self._add(decide(self.canvas, checked))

    def emit(self, event_type: str, payload: JsonObject) -> None:
        """Log an event of a type that the extension has declared."""
        if event_type in EVENT_PAYLOADS:
            raise TypeError(f"{event_type} is a canvas event: run its command")
        self.apply([Change(event_type, payload)])

    def apply(self, changes: Iterable[Change]) -> None:
        """Log events that are decided already, as `hub_protocol.decide` gives them."""
        changes = [*changes]
        for type, payload in changes:
            if type in EVENT_PAYLOADS:
                continue
            if type not in self._event_types:
                raise TypeError(f"declare the event {type} with Extension.event_type")
            check_value(payload, _MAX_EVENT_DEPTH)
            if (model := self._event_types[type]) is not None:
                model.model_validate(payload, strict=True)
        self._add(changes)

    def close(self) -> None:
        self._is_open = False

    def _add(self, changes: list[Change]) -> None:
        if not self._is_open:
            raise RuntimeError("the transaction has ended")
        for change in changes:
            checkpoint()
            apply_change(self.canvas, *change)
            self.changes.append(change)


Body = Callable[[Transaction], Awaitable[_T]] | Callable[[Transaction], _T]


@dataclass(frozen=True)
class Transacted(Generic[_T]):
    """`value` is what the function returned.

    If the key was used before, `duplicate` is true: the function did not run, `value` is None, and
    `events` are those of the first time.
    """

    value: _T | None
    events: list[Event]
    version: int
    duplicate: bool

    @property
    def written(self) -> Written:
        """The reply that the `canvas.*` commands give."""
        return Written(events=self.events, version=self.version, duplicate=self.duplicate)


class TransactionPlan(Generic[_T]):
    """Runs a body under the lock. Its error is kept for its caller, and fails no other command."""

    def __init__(
        self,
        workspace: LoadedWorkspace,
        body: Body[_T],
        source: str,
        begin: Callable[[Workspace], Transaction],
    ) -> None:
        self._workspace, self._body, self._source, self._begin = workspace, body, source, begin
        self._value: _T | None = None
        self._error: Exception | None = None
        self._has_caller = True

    async def __call__(self, state: Projection) -> Decision:
        transaction, savepoint = self._begin(state), state.savepoint()
        limit = asyncio.timeout(MAX_TRANSACTION_SECONDS)
        try:
            with self._workspace.in_transaction():
                async with limit:
                    value: Any = await cooperatively(self._body, transaction)
                    self._value = cast(_T, await value if inspect.isawaitable(value) else value)
            return Decision(transaction.changes, source=self._source)
        except Exception as error:
            took = f"the transaction took more than {MAX_TRANSACTION_SECONDS:g} s"
            self._error = errors.Timeout(took, {"deadline": None}) if limit.expired() else error
            if not self._has_caller and not isinstance(self._error, HubError):
                logger.exception("a transaction of the extension %s failed", self._source)
            return Decision([])
        finally:
            transaction.close()
            state.rollback(savepoint)

    async def outcome(self, committing: Awaitable[Written]) -> Transacted[_T]:
        try:
            written = await committing
        finally:
            self._has_caller = False
        if self._error is not None:
            raise self._error
        return Transacted(self._value, written.events, written.version, written.duplicate)
