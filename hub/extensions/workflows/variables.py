"""A run's variables: the hub's, the conversation's, and the outputs of its steps."""

from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from hub.extensions.workflows.plan import WorkflowConfig
from hub.extensions.workflows.quotas import Account
from hub.extensions.workflows.references import PathResolver, Reference
from hub.extensions.workflows.state import RunState
from hub.extensions.workflows.steps.kind import ANYTHING, LIST, TEXT
from hub.extensions.workflows.steps.variables import typed
from hub.extensions.workflows.values import Size, as_text, check_size, measure
from hub_protocol import errors
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject

# The output that says why a step failed, for its error route.
ERROR = "_ERROR"
MAX_RUN_BYTES = 64 * 1024 * 1024
SYSTEM: dict[str, Schema] = {
    "sys.query": ANYTHING,
    "sys.user_id": TEXT,
    "sys.conversation_turns": {"type": "integer"},
    "sys.history": {"type": "array", "items": TEXT},
    "sys.memory": LIST,
    "sys.files": LIST,
    "sys.date": TEXT,
    "sys.workspace": TEXT,
}

_MAX_SOURCES = 2000
_MAX_LINEAGE = 200
# The passages are counted as one variable, under a name that no step can have.
_SOURCES = ""


def initial_globals(flow: WorkflowConfig, state: RunState, workspace: str) -> JsonObject:
    said = [*state.conversation.history, ("user", as_text(state.query))]
    declared = {name: typed(each.value, each.type) for name, each in flow.variables.items()}
    return {
        **flow.globals,
        **{f"env.{name}": value for name, value in (declared | state.conversation.env).items()},
        "sys.query": state.query,
        "sys.user_id": state.identity.id,
        "sys.conversation_turns": state.conversation.turns + 1,
        "sys.history": as_lines(said),
        "sys.memory": state.conversation.memory,
        "sys.files": [],
        "sys.date": f"{datetime.now():%Y-%m-%d %H:%M:%S}",
        "sys.workspace": workspace,
    }


def as_lines(history: Iterable[tuple[str, str]]) -> list[str]:
    return [f"{role}: {text}" for role, text in history]


class Variables:
    """No value is changed in place, so a record or an event can keep one."""

    def __init__(self, state: RunState, memory: Account) -> None:
        self._state, self._memory = state, memory
        self._sizes: dict[str, Size] = {}
        self._total = Size()
        self.paths = PathResolver()

    async def count_all(self, pause: Callable[[], Awaitable[None]], *, is_checked: bool) -> None:
        """What a run starts or goes on with is part of its budget."""
        state = self._state
        for name, value in (state.globals | state.outputs | {_SOURCES: state.sources}).items():
            await pause()
            self._count(name, measure(value), is_checked=is_checked)

    def size_of(self, key: str) -> int:
        """Of a step's outputs."""
        return self._sizes.get(key, Size()).bytes

    def read(self, reference: Reference) -> Any:
        state = self._state
        values = state.globals if reference.step is None else state.outputs.get(reference.step, {})
        return self.paths.descend(values.get(reference.name), reference.path)

    def sources_of(self, reference: Reference) -> Iterable[int]:
        return self._state.lineage.get(reference.step or reference.name, ())

    def sources_behind(self, keys: Iterable[str]) -> list[JsonObject]:
        state = self._state
        ids = dict.fromkeys(id for key in keys for id in state.lineage.get(key, ()))
        return [state.sources[id] for id in ids if id in state.sources][:_MAX_LINEAGE]

    def set_outputs(self, key: str, outputs: JsonObject, sources: Iterable[int] = ()) -> None:
        total = Size()
        for size in map(measure, outputs.values()):
            check_size(size.bytes, "its output")
            _check_total(total := _sum(total, size))
        self._count(key, total)
        self._state.outputs[key] = outputs
        self._trace(key, sources)

    def forget(self, keys: Iterable[str]) -> None:
        for key in keys:
            if key in self._sizes:
                self._count(key, Size())
            self._state.outputs.pop(key, None)
            self._state.lineage.pop(key, None)
            self._state.calls.pop(key, None)

    def assign(self, target: Reference, value: Any, sources: Iterable[int]) -> None:
        state = self._state
        if target.path:
            raise errors.ValidationError(f"only a whole variable can be set, not {target.text}")
        if target.step is not None:
            outputs = state.outputs.get(target.step, {}) | {target.name: value}
            self.set_outputs(target.step, outputs, [*self.sources_of(target), *sources])
            return
        check_size((size := measure(value)).bytes, target.name)
        self._count(target.name, size)
        state.globals[target.name] = value
        self._trace(target.name, sources)
        if target.name.startswith("env."):
            state.added.env[target.name.removeprefix("env.")] = value

    @contextmanager
    def atomic(self) -> Iterator[None]:
        state, total = self._state, self._total
        maps: list[dict[str, Any]] = [
            state.globals,
            state.outputs,
            state.lineage,
            state.added.env,
            self._sizes,
        ]
        copies = [each.copy() for each in maps]
        try:
            yield
        except BaseException:
            self._memory.change(total.memory - self._total.memory, is_checked=False)
            self._total = total
            for each, copy in zip(maps, copies, strict=True):
                each.clear()
                each.update(copy)
            raise

    def add_source(self, chunk: JsonObject) -> JsonObject:
        """Gives it the number that a model cites it by."""
        sources = self._state.sources
        id = next(reversed(sources), -1) + 1
        size = _sum(self._sizes.get(_SOURCES, Size()), measure(numbered := {"id": id} | chunk))
        if len(sources) >= _MAX_SOURCES:
            size = _sum(size, measure(sources.pop(next(iter(sources)))), -1)
        self._count(_SOURCES, size)
        sources[id] = numbered
        return numbered

    def _trace(self, name: str, sources: Iterable[int]) -> None:
        if ids := [*dict.fromkeys(sources)][:_MAX_LINEAGE]:
            self._state.lineage[name] = ids
        else:
            self._state.lineage.pop(name, None)

    def _count(self, name: str, size: Size, *, is_checked: bool = True) -> None:
        more = _sum(size, self._sizes.get(name, Size()), -1)
        total = _sum(self._total, more)
        if is_checked and more.bytes > 0:
            _check_total(total)
        self._memory.change(more.memory, is_checked=is_checked)
        self._total, self._sizes[name] = total, size


def _sum(one: Size, other: Size, sign: int = 1) -> Size:
    return Size(one.bytes + sign * other.bytes, one.memory + sign * other.memory)


def _check_total(total: Size) -> None:
    if total.bytes > MAX_RUN_BYTES:
        what = "the run's variables are too large"
        raise errors.LimitExceeded.of("max_run_bytes", MAX_RUN_BYTES, what)
