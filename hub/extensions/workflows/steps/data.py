"""The steps that reshape texts, lists and maps."""

import ast
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import msgspec
from pydantic import BeforeValidator, Field

from hub.extensions.workflows.references import Query, Selector, Template, references_in
from hub.extensions.workflows.steps.conditions import Operator, holds
from hub.extensions.workflows.steps.kind import (
    ANYTHING,
    LIST,
    MAY_REFER,
    TEXT,
    AnyCase,
    Fields,
    Finding,
    Kind,
    OneOrMany,
    only_when,
)
from hub.extensions.workflows.steps.loops import list_at
from hub.extensions.workflows.steps.message import jinja_findings
from hub.extensions.workflows.values import as_text, check_size, parse_json, size_of, worked_out
from hub_protocol import HubError, errors
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject, check_value, normal_form

if TYPE_CHECKING:
    from hub.extensions.workflows.activation import Activation

_MAX_LITERAL_LENGTH = 64 * 1024
_MAX_LITERAL_DEPTH = 16
_LOOKS_LITERAL = re.compile(r"""[\[{('"]|-?[0-9]|(true|false|null|none)$""", re.IGNORECASE)
_WORDS = {"true": True, "false": False, "null": None, "none": None}
_UNREAD = object()

# Python warns of an odd escape in a literal, under the name of a file that is none.
warnings.filterwarnings("ignore", module="<unknown>")


class StringTransform(Kind):
    """Split a text into a list, or merge values into a text."""

    group = "data"
    initial: ClassVar[JsonObject] = {"method": "split", "split_ref": "sys.query"}

    method: Annotated[Literal["split", "merge"], AnyCase] = "split"
    delimiters: Annotated[list[Annotated[str, Field(max_length=100)]], OneOrMany] = Field(
        default=[","], max_length=100, description="Merging joins a list with the first"
    )
    split_ref: Selector = Field(default=Selector(), title="Text", **only_when(method=["split"]))
    script: Template = Field(default=Template(), title="Text", **only_when(method=["merge"]))

    def used(self) -> list[Any]:
        return [self.split_ref if self.method == "split" else self.script]

    def output_schemas(self) -> dict[str, Schema]:
        return {"result": {"type": "array", "items": TEXT} if self.method == "split" else TEXT}

    def findings(self) -> Iterator[Finding]:
        if self.method == "merge":
            yield from jinja_findings(self.script)
        elif self.split_ref.reference is None:
            yield "error", "split_ref must name the text to split"

    async def run(self, step: "Activation") -> JsonObject:
        if self.method == "merge":
            values = {
                reference: step.read(reference) for reference, _ in references_in(self.script)
            }
            merge = partial(self.script.render, values.__getitem__, self._joined)
            lists = [each for each in values.values() if isinstance(each, list)]
            return {"result": await worked_out(lists, merge)}
        if (value := self.split_ref.value(step.read)) is None:
            return {"result": []}
        text, longest_first = as_text(value), sorted(self.delimiters, key=len, reverse=True)
        if not (pattern := "|".join(map(re.escape, filter(None, longest_first)))):
            return {"result": [text]}
        return {"result": await worked_out(text, lambda: re.split(pattern, text))}

    def _joined(self, value: Any) -> str:
        if not isinstance(value, list):
            return as_text(value)
        delimiter = next(iter(self.delimiters), ",")
        check_size(len(delimiter) * len(value), "the text")
        return delimiter.join(map(as_text, value))


class Filter(Fields):
    operator: Operator = "="
    value: Template = Template()


def _by_its_older_name(given: Any) -> Any:
    return "head" if str(given).lower() == "topn" else given


class ListOperations(Kind):
    """Pick from a list, filter it, sort it, or drop its repeats."""

    group = "data"
    initial: ClassVar[JsonObject] = {"query": "sys.history", "operations": "head", "n": 1}
    gives: ClassVar[dict[str, Schema]] = {"result": LIST, "first": ANYTHING, "last": ANYTHING}

    query: Selector = Field(title="List")
    operations: Annotated[
        Literal["nth", "head", "tail", "filter", "sort", "drop_duplicates"],
        AnyCase,
        BeforeValidator(_by_its_older_name),
    ] = Field(default="nth", title="Operation")
    n: int = Field(
        default=0,
        description="For nth, from 1, or from the end if negative",
        **only_when(operations=["nth", "head", "tail"]),
    )
    strict: bool = Field(
        default=False,
        description="Fail if n is out of range",
        **only_when(operations=["nth", "head", "tail"]),
    )
    filter: Filter = Field(default_factory=Filter, **only_when(operations=["filter"]))
    sort_method: Annotated[Literal["asc", "desc"], AnyCase] = Field(
        default="asc", **only_when(operations=["sort"])
    )
    sort_by: str = Field(
        default="", description="Keys, with commas between", **only_when(operations=["sort"])
    )

    def used(self) -> list[Any]:
        return [self.query, self.filter if self.operations == "filter" else None]

    async def run(self, step: "Activation") -> JsonObject:
        items = await list_at(self.query, step.read)
        if self.operations in ("nth", "head", "tail"):
            result = self._picked(items)
        else:
            wanted = self.filter.value.render(step.read) if self.operations == "filter" else ""
            result = await worked_out(items, lambda: self._reshaped(items, wanted))
        first, last = (result[0], result[-1]) if result else (None, None)
        return {"result": result, "first": first, "last": last}

    def _picked(self, items: list[Any]) -> list[Any]:
        n = self.n
        is_in_range = 1 <= (abs(n) if self.operations == "nth" else n) <= len(items)
        if self.strict and not is_in_range:
            raise errors.ValidationError(f"n is {n}, and the list has {len(items)} items")
        if self.operations == "nth":
            return [items[n - 1 if n > 0 else n]] if is_in_range else []
        if n < 1:
            return []
        return items[:n] if self.operations == "head" else items[-n:]

    def _reshaped(self, items: list[Any], wanted: str) -> list[Any]:
        if self.operations == "filter":
            return [each for each in items if holds(each, self.filter.operator, wanted)]
        if self.operations == "sort":
            keys = [key for key in map(str.strip, self.sort_by.split(",")) if key]

            def rank(item: Any) -> Any:
                if keys and isinstance(item, dict):
                    return [_rank(item.get(key)) for key in keys]
                return [_rank(item)]

            return sorted(items, key=rank, reverse=self.sort_method == "desc")
        firsts: dict[bytes, Any] = {}
        for each in items:
            firsts.setdefault(msgspec.json.encode(normal_form(each), order="sorted"), each)
        return [*firsts.values()]


def _rank(value: Any) -> tuple[int, Any]:
    """Values of different types sort by type."""
    if value is None:
        return 0, 0
    if isinstance(value, int | float):
        return 1, value
    if isinstance(value, str):
        return 2, value
    if isinstance(value, list):
        return 3, [*map(_rank, value)]
    return 4, [(key, _rank(value[key])) for key in sorted(value)]


class KeyFilter(Filter):
    key: str = ""


class Update(Fields):
    key: str = ""
    value: Any = Field(default="", **MAY_REFER)

    def used(self) -> list[Any]:
        return [Query(self.value) if isinstance(self.value, str) else self.value]


class Renaming(Fields):
    old_key: str = ""
    new_key: str = ""


def _unwrapped(entry: Any) -> Any:
    """An editor wraps each text of a list in a map."""
    return next(iter(entry.values()), "") if isinstance(entry, dict) else entry


_Keys = list[Annotated[str, BeforeValidator(_unwrapped)]]


def _for(operation: str) -> Any:
    return Field(default=[], **only_when(operations=[operation]))


class DataOperations(Kind):
    """Reshape maps: keep, drop, rename or set keys, filter them, or combine them into one."""

    group = "data"
    gives: ClassVar[dict[str, Schema]] = {"result": ANYTHING}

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
    rename_keys: list[Renaming] = _for("rename_keys")

    def used(self) -> list[Any]:
        fields = {"filter_values": self.filter_values, "append_or_update": self.updates}
        return [self.query, fields.get(self.operations)]

    async def run(self, step: "Activation") -> JsonObject:
        values, size = [], 0
        for selector in self.query:
            values.append(value := selector.value(step.read))
            check_size(size := size + size_of(value), "its input")
        reshape = self._reshaping(step)

        def work() -> Any:
            pooled = (each for one in values for each in (one if isinstance(one, list) else [one]))
            return reshape([each for each in pooled if isinstance(each, dict)])

        return {"result": await worked_out(values, work)}

    def _reshaping(self, step: "Activation") -> Callable[[list[JsonObject]], Any]:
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
                given = ((each.key, each.used()[0]) for each in self.updates if each.key)
                news = {k: v.value(step.read) if isinstance(v, Query) else v for k, v in given}
                return lambda maps: _updated(maps, news)
            case "combine":
                return _combined
            case "literal_eval":
                return _with_literals


def _renamed(fields: JsonObject, names: dict[str, str]) -> JsonObject:
    kept = {key: value for key, value in fields.items() if key not in names}
    return kept | {names[key]: value for key, value in fields.items() if key in names}


def _updated(maps: list[JsonObject], news: JsonObject) -> list[JsonObject]:
    check_size(size_of(news) * len(maps), "the result")
    check_value(news, _MAX_LITERAL_DEPTH)
    return [each | news for each in maps]


def _combined(maps: list[JsonObject]) -> JsonObject:
    found: dict[str, list[Any]] = {}
    for each in maps:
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
    if not isinstance(value, str) or not _LOOKS_LITERAL.match(text := value.strip()):
        return value
    if (read := _WORDS.get(text.lower(), parse_json(text, _UNREAD))) is not _UNREAD:
        return read
    if len(text) <= _MAX_LITERAL_LENGTH and text[0] in "[{('":
        with suppress(ValueError, TypeError, SyntaxError, MemoryError, RecursionError, HubError):
            check_value(read := ast.literal_eval(text), _MAX_LITERAL_DEPTH)
            return msgspec.json.decode(msgspec.json.encode(read))
    return value
