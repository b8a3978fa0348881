"""A run's variables: the hub's, the conversation's, and the outputs of its steps."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from hub.extensions.workflows.plan import WorkflowConfig
from hub.extensions.workflows.references import PathResolver, Reference
from hub.extensions.workflows.state import RunState
from hub.extensions.workflows.steps.kind import ANYTHING, LIST, TEXT
from hub.extensions.workflows.steps.variables import typed
from hub.extensions.workflows.values import as_text, check_size, size_of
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

    def __init__(self, state: RunState) -> None:
        self._state = state
        self._sizes: dict[str, int] = {}
        self._total = 0
        self._paths = PathResolver()

    def count_all(self) -> None:
        """What a run starts or goes on with is part of its budget. It blocks."""
        for name, value in (self._state.globals | self._state.outputs).items():
            self._sizes[name] = size_of(value)
        self._total = sum(self._sizes.values())

    def read(self, reference: Reference) -> Any:
        state = self._state
        values = state.globals if reference.step is None else state.outputs.get(reference.step, {})
        return self._paths.descend(values.get(reference.name), reference.path)

    def sources_of(self, reference: Reference) -> Iterable[int]:
        return self._state.lineage.get(reference.step or reference.name, ())

    def sources_behind(self, keys: Iterable[str]) -> list[JsonObject]:
        state = self._state
        ids = dict.fromkeys(id for key in keys for id in state.lineage.get(key, ()))
        return [state.sources[id] for id in ids if id in state.sources][:_MAX_LINEAGE]

    def set_outputs(self, key: str, outputs: JsonObject, sources: Iterable[int] = ()) -> None:
        sizes = [*map(size_of, outputs.values())]
        check_size(max(sizes, default=0), "its output")
        self._count(key, sum(sizes))
        self._state.outputs[key] = outputs
        self._trace(key, sources)

    def forget(self, keys: Iterable[str]) -> None:
        for key in keys:
            self._total -= self._sizes.pop(key, 0)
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
        check_size(size := size_of(value), target.name)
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
            self._total = total
            for each, copy in zip(maps, copies, strict=True):
                each.clear()
                each.update(copy)
            raise

    def add_source(self, chunk: JsonObject) -> JsonObject:
        """Gives it the number that a model cites it by."""
        sources = self._state.sources
        id = next(reversed(sources), -1) + 1
        sources[id] = numbered = {"id": id} | chunk
        if len(sources) > _MAX_SOURCES:
            del sources[next(iter(sources))]
        return numbered

    def _trace(self, name: str, sources: Iterable[int]) -> None:
        if ids := [*dict.fromkeys(sources)][:_MAX_LINEAGE]:
            self._state.lineage[name] = ids
        else:
            self._state.lineage.pop(name, None)

    def _count(self, name: str, size: int) -> None:
        if (total := self._total + size - self._sizes.get(name, 0)) > MAX_RUN_BYTES:
            raise errors.LimitExceeded.of(
                "max_run_bytes", MAX_RUN_BYTES, "the run's variables are too large"
            )
        self._total, self._sizes[name] = total, size
