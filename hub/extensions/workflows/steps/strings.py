"""The step that splits and merges texts."""

import re
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import Field

from hub.extensions.workflows.fairness import check_cpu
from hub.extensions.workflows.references import Selector, Template, references_in
from hub.extensions.workflows.steps.kind import (
    TEXT,
    AnyCase,
    Finding,
    OneOrMany,
    StepKind,
    only_when,
)
from hub.extensions.workflows.steps.message import jinja_findings
from hub.extensions.workflows.values import (
    as_text,
    check_size,
    size_of,
)
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun

_MAX_DELIMITER = 100
_SEARCHED_AT_ONCE = 2048


class StringTransform(StepKind):
    """Split a text into a list, or merge values into a text."""

    group = "data"
    initial: ClassVar[JsonObject] = {"method": "split", "split_ref": "sys.query"}

    method: Annotated[Literal["split", "merge"], AnyCase] = "split"
    delimiters: Annotated[list[Annotated[str, Field(max_length=_MAX_DELIMITER)]], OneOrMany] = (
        Field(default=[","], max_length=100, description="Merging joins a list with the first")
    )
    split_ref: Selector = Field(default=Selector(), title="Text", **only_when(method=["split"]))
    script: Template = Field(default=Template(), title="Text", **only_when(method=["merge"]))

    def fields_in_use(self) -> list[Any]:
        return [self.split_ref if self.method == "split" else self.script]

    def output_schemas(self) -> dict[str, Schema]:
        return {"result": {"type": "array", "items": TEXT} if self.method == "split" else TEXT}

    def findings(self) -> Iterator[Finding]:
        if self.method == "merge":
            yield from jinja_findings(self.script)
        elif self.split_ref.reference is None:
            yield "error", "split_ref must name the text to split"

    async def run(self, step: "StepRun") -> JsonObject:
        if self.method == "merge":
            values = {
                reference: step.read(reference) for reference, _ in references_in(self.script)
            }
            merge = partial(self.script.render, values.__getitem__, self._joined)
            lists = [each for each in values.values() if isinstance(each, list)]
            return {"result": await step.compute(merge, size_of(lists))}
        if (value := self.split_ref.value(step.read)) is None:
            return {"result": []}
        text, longest_first = as_text(value), sorted(self.delimiters, key=len, reverse=True)
        if not (pattern := "|".join(map(re.escape, filter(None, longest_first)))):
            return {"result": [text]}
        return {
            "result": await step.compute(partial(_split, pattern, text), len(text) * len(pattern))
        }

    def _joined(self, value: Any) -> str:
        if not isinstance(value, list):
            return as_text(value)
        delimiter = next(iter(self.delimiters), ",")
        check_size(len(delimiter) * len(value), "the text")
        return delimiter.join(map(as_text, value))


def _split(pattern: str, text: str) -> list[str]:
    """As `re.split`, in short searches, because the event loop waits while a thread is in one."""
    delimiter, pieces = re.compile(pattern), []
    start = at = 0
    while at < len(text):
        check_cpu()
        end = at + _SEARCHED_AT_ONCE
        for found in delimiter.finditer(text, at, end + _MAX_DELIMITER):
            if found.start() >= end:
                break
            pieces.append(text[start : found.start()])
            start = found.end()
        at = max(end, start)
    return [*pieces, text[start:]]
