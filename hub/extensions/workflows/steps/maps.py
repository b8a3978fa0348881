"""The step that reshapes maps."""

import ast
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import msgspec
from pydantic import BeforeValidator, Field

from hub.extensions.workflows.fairness import check_cpu, checking_cpu
from hub.extensions.workflows.references import Query, Selector
from hub.extensions.workflows.steps.conditions import holds
from hub.extensions.workflows.steps.kind import (
    ALLOWS_REFERENCES,
    ANYTHING,
    LenientModel,
    OneOrMany,
    StepKind,
    only_when,
)
from hub.extensions.workflows.steps.lists import Filter
from hub.extensions.workflows.values import (
    LARGE_BYTES,
    check_size,
    parse_json,
    size_of,
)
from hub_protocol import HubError
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject, check_value

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun


_MAX_LITERAL_LENGTH = 64 * 1024
_MAX_LITERAL_DEPTH = 16
_LOOKS_LITERAL = re.compile(r"""[\[{('"]|-?[0-9]|(true|false|null|none)$""", re.IGNORECASE)
_WORDS = {"true": True, "false": False, "null": None, "none": None}
_UNREAD = object()

# Python warns of an odd escape in a literal, under the name of a file that is none.
warnings.filterwarnings("ignore", module="<unknown>")


class KeyFilter(Filter):
    key: str = ""


class Update(LenientModel):
    key: str = ""
    value: Any = Field(default="", **ALLOWS_REFERENCES)

    def fields_in_use(self) -> list[Any]:
        return [Query(self.value) if isinstance(self.value, str) else self.value]


class KeyRename(LenientModel):
    old_key: str = ""
    new_key: str = ""


def _unwrapped(entry: Any) -> Any:
    """An editor wraps each text of a list in a map."""
    return next(iter(entry.values()), "") if isinstance(entry, dict) else entry


_Keys = list[Annotated[str, BeforeValidator(_unwrapped)]]


def _for(operation: str) -> Any:
    return Field(default=[], **only_when(operations=[operation]))


class DataOperations(StepKind):
    """Reshape maps: keep, drop, rename or set keys, filter them, or combine them into one."""

    group = "data"
    fixed_outputs: ClassVar[dict[str, Schema]] = {"result": ANYTHING}

    query: Annotated[list[Annotated[Selector, BeforeValidator(_unwrapped)]], OneOrMany] = Field(
        default=[], title="Maps", description="Maps, and lists of maps"
    )
    operations: Literal[
        "select_keys", "literal_eval", "combine", "filter_values",
        "append_or_update", "remove_keys", "rename_keys",
    ] = Field(default="literal_eval", title="Operation")  # fmt: skip
    select_keys: _Keys = _for("select_keys")
    filter_values: list[KeyFilter] = _for("filter_values")
    updates: list[Update] = _for("append_or_update")
    remove_keys: _Keys = _for("remove_keys")
    rename_keys: list[KeyRename] = _for("rename_keys")

    def fields_in_use(self) -> list[Any]:
        fields = {"filter_values": self.filter_values, "append_or_update": self.updates}
        return [self.query, fields.get(self.operations)]

    async def run(self, step: "StepRun") -> JsonObject:
        values, size = [], 0
        for selector in self.query:
            values.append(value := selector.value(step.read))
            check_size(size := size + size_of(value), "its input")
        reshape = self._reshaping(step)
        if self.operations == "filter_values":
            size += LARGE_BYTES  # Its work also grows with the tests, which may be any size.

        def work() -> Any:
            pooled = (each for one in values for each in (one if isinstance(one, list) else [one]))
            return reshape([each for each in pooled if isinstance(each, dict)])

        return {"result": await step.compute(work, size)}

    def _reshaping(self, step: "StepRun") -> Callable[[list[JsonObject]], Any]:
        match self.operations:
            case "select_keys" | "remove_keys":
                keeps = self.operations == "select_keys"
                keys = {*(self.select_keys if keeps else self.remove_keys)}
                return lambda maps: [{k: m[k] for k in m if (k in keys) == keeps} for m in maps]
            case "rename_keys":
                names = {each.old_key: each.new_key for each in self.rename_keys if each.new_key}
                return lambda maps: [_renamed(each, names) for each in maps]
            case "filter_values":
                tests = [(t, t.value.render(step.read)) for t in self.filter_values if t.key]
                return lambda maps: [
                    each
                    for each in maps
                    if all(t.key in each and holds(each[t.key], t.operator, to) for t, to in tests)
                ]
            case "append_or_update":
                given = ((each.key, each.fields_in_use()[0]) for each in self.updates if each.key)
                updates = {k: v.value(step.read) if isinstance(v, Query) else v for k, v in given}
                return lambda maps: _updated(maps, updates)
            case "combine":
                return _combined
            case "literal_eval":
                return _with_literals


def _renamed(fields: JsonObject, names: dict[str, str]) -> JsonObject:
    kept = {key: value for key, value in fields.items() if key not in names}
    return kept | {names[key]: value for key, value in fields.items() if key in names}


def _updated(maps: list[JsonObject], updates: JsonObject) -> list[JsonObject]:
    check_size(size_of(updates) * len(maps), "the result")
    check_value(updates, _MAX_LITERAL_DEPTH)
    return [each | updates for each in maps]


def _combined(maps: list[JsonObject]) -> JsonObject:
    found: dict[str, list[Any]] = {}
    for each in checking_cpu(maps):
        for key, value in each.items():
            found.setdefault(key, []).append(value)
    return {
        key: values[0]
        if len(values) == 1
        else [item for value in values for item in (value if isinstance(value, list) else [value])]
        for key, values in found.items()
    }


def _with_literals(value: Any) -> Any:
    """Texts that spell a value, in JSON or as Python would, become that value. Nothing is run."""
    if isinstance(value, dict):
        return {key: _with_literals(each) for key, each in value.items()}
    if isinstance(value, list):
        return [*map(_with_literals, value)]
    check_cpu()
    if not isinstance(value, str) or not _LOOKS_LITERAL.match(text := value.strip()):
        return value
    if (read := _WORDS.get(text.lower(), parse_json(text, _UNREAD))) is not _UNREAD:
        return read
    if len(text) <= _MAX_LITERAL_LENGTH and text[0] in "[{('":
        with suppress(ValueError, TypeError, SyntaxError, MemoryError, RecursionError, HubError):
            check_value(read := ast.literal_eval(text), _MAX_LITERAL_DEPTH)
            return msgspec.json.decode(msgspec.json.encode(read))
    return value
