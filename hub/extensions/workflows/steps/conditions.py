"""Comparing a value with what a parameter says, which is mostly text."""

import operator
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator

from hub.extensions.workflows.fairness import check_cpu
from hub.extensions.workflows.references import NO_ALIAS, Read, references_in
from hub.extensions.workflows.values import as_boolean, as_number, as_text, parse_json, size_of
from hub_protocol.values import is_same

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun

_SPELLINGS = {
    "is": "=",
    "==": "=",
    "is not": "≠",
    "!=": "≠",
    "<>": "≠",
    ">=": "≥",
    "<=": "≤",
    "starts with": "start with",
    "ends with": "end with",
}
_ORDERINGS = {">": operator.gt, "<": operator.lt, "≥": operator.ge, "≤": operator.le}


def _canonical_operator(given: Any) -> Any:
    return _SPELLINGS.get(name := given.strip().lower(), name) if isinstance(given, str) else given


Operator = Annotated[
    Literal[
        "=", "≠", ">", "<", "≥", "≤",
        "contains", "not contains", "start with", "end with", "empty", "not empty",
    ],
    BeforeValidator(_canonical_operator),
]  # fmt: skip

LogicalOperator = Annotated[
    Literal["and", "or"],
    BeforeValidator(lambda given: "and" if _canonical_operator(given) == "and" else "or"),
]


def is_blank(comparison: Operator, wanted: Any) -> bool:
    """Whether it lacks a value that it needs. Every text contains the empty one."""
    return wanted == "" and comparison not in ("=", "≠", "empty", "not empty")


async def evaluate(step: "StepRun", condition: BaseModel, test: Callable[[Read], bool]) -> bool:
    """Read what the condition refers to, and test it without keeping the event loop."""
    references = dict.fromkeys(reference for reference, _ in references_in(condition))
    values = {reference: step.read(reference) for reference in references}
    size = size_of([each for each in values.values() if each is not NO_ALIAS])
    size += len(condition.model_dump_json())
    # Each item of a list may be compared with all the rest of it.
    is_met = await step.compute(partial(test, values.__getitem__), size**2 // 1024)
    await step.pause()
    return is_met


def holds(value: Any, comparison: Operator, wanted: Any, *, ignores_case: bool = False) -> bool:
    """`ignores_case` is for looking inside a text. Equality is always exact."""
    check_cpu()
    match comparison:
        case "empty" | "not empty":
            return bool(value) == (comparison == "not empty")
        case "=" | "≠":
            return _equals(value, wanted) == (comparison == "=")
        case ">" | "<" | "≥" | "≤":
            left, right = as_number(value), as_number(wanted)
            if left is not None and right is not None:
                return bool(_ORDERINGS[comparison](left, right))
            are_texts = isinstance(value, str) and left is None and right is None
            return are_texts and _ORDERINGS[comparison](value, as_text(wanted))
        case "contains" | "not contains" if isinstance(value, list) and not ignores_case:
            return any(_equals(each, wanted) for each in value) == (comparison == "contains")
    text, part = as_text(value), as_text(wanted)
    if ignores_case:
        text, part = text.casefold(), part.casefold()
    if comparison == "start with":
        return text.startswith(part)
    if comparison == "end with":
        return text.endswith(part)
    return (part in text) == (comparison == "contains")


def _equals(value: Any, wanted: Any) -> bool:
    check_cpu()
    if isinstance(value, bool):
        return value is as_boolean(wanted)
    if isinstance(value, int | float):
        return value == as_number(wanted)
    if isinstance(value, list | dict):
        return is_same(value, parse_json(wanted) if isinstance(wanted, str) else wanted)
    return as_text(value) == as_text(wanted)
