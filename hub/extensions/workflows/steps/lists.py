"""The step that picks from, filters and sorts lists."""

import heapq
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import msgspec
from pydantic import BeforeValidator, Field

from hub.extensions.workflows.fairness import checking_cpu
from hub.extensions.workflows.references import Selector, Template
from hub.extensions.workflows.steps.conditions import Operator, holds
from hub.extensions.workflows.steps.kind import (
    ANYTHING,
    LIST,
    AnyCase,
    LenientModel,
    StepKind,
    only_when,
)
from hub.extensions.workflows.steps.loops import list_at
from hub.extensions.workflows.values import size_of
from hub_protocol import errors
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject, normal_form

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun


# The event loop waits while a thread is in `sorted`, so a long list is sorted in parts.
_SORTED_AT_ONCE = 4096
_MAX_SORT_KEYS = 20


class Filter(LenientModel):
    operator: Operator = "="
    value: Template = Template()


def _accept_older_name(given: Any) -> Any:
    return "head" if str(given).lower() == "topn" else given


class ListOperations(StepKind):
    """Pick from a list, filter it, sort it, or drop its repeats."""

    group = "data"
    initial: ClassVar[JsonObject] = {"query": "sys.history", "operations": "head", "n": 1}
    fixed_outputs: ClassVar[dict[str, Schema]] = {
        "result": LIST,
        "first": ANYTHING,
        "last": ANYTHING,
    }

    query: Selector = Field(title="List")
    operations: Annotated[
        Literal["nth", "head", "tail", "filter", "sort", "drop_duplicates"],
        AnyCase,
        BeforeValidator(_accept_older_name),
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

    def fields_in_use(self) -> list[Any]:
        return [self.query, self.filter if self.operations == "filter" else None]

    async def run(self, step: "StepRun") -> JsonObject:
        items = await list_at(self.query, step)
        if self.operations in ("nth", "head", "tail"):
            result = self._picked(items)
        else:
            wanted = self.filter.value.render(step.read) if self.operations == "filter" else ""
            size = size_of(items) + len(items) * (len(wanted) + len(self.sort_by))
            result = await step.compute(lambda: self._reshaped(items, wanted), size)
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
            if len(keys) > _MAX_SORT_KEYS:
                raise errors.LimitExceeded.of("max_sort_keys", _MAX_SORT_KEYS, "too many keys")

            def rank(item: Any) -> Any:
                if keys and isinstance(item, dict):
                    return [_rank(item.get(key)) for key in keys]
                return [_rank(item)]

            return _sorted(items, rank, is_descending=self.sort_method == "desc")
        firsts: dict[bytes, Any] = {}
        for each in checking_cpu(items):
            firsts.setdefault(msgspec.json.encode(normal_form(each), order="sorted"), each)
        return [*firsts.values()]


def _sorted(items: list[Any], rank: Callable[[Any], Any], *, is_descending: bool) -> list[Any]:
    parts = []
    for start in checking_cpu(range(0, len(items), _SORTED_AT_ONCE)):
        parts.append(
            sorted(items[start : start + _SORTED_AT_ONCE], key=rank, reverse=is_descending)
        )
    return [*checking_cpu(heapq.merge(*parts, key=rank, reverse=is_descending))]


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
