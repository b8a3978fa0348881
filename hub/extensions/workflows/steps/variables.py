"""The steps that pick among variables and change them."""

import operator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from hub.extensions.workflows.references import Read, Selector, Template
from hub.extensions.workflows.steps.kind import ALLOWS_REFERENCES, ANYTHING, LenientModel, StepKind
from hub.extensions.workflows.values import (
    MAX_VALUE_DEPTH,
    as_boolean,
    as_number,
    as_text,
    parse_json,
)
from hub_protocol import errors
from hub_protocol.errors import excerpt
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject, check_value, normal_form

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun

TYPES = (
    "string",
    "number",
    "boolean",
    "object",
    "array<string>",
    "array<number>",
    "array<boolean>",
    "array<object>",
)

_ARITHMETIC = {"+=": operator.add, "-=": operator.sub, "*=": operator.mul, "/=": operator.truediv}
_FROM_A_VARIABLE = ("overwrite", "append", "extend")
_TYPE_NAMES: dict[type, str] = {
    bool: "boolean",
    int: "number",
    float: "number",
    str: "string",
    dict: "object",
    list: "array",
}


def typed(value: Any, type: str) -> Any:
    """An editor keeps a value as text, and leaves a new one blank. What will not convert stays."""
    type, is_blank = type.lower().partition("<")[0], value is None or value == ""
    converted: Any = None
    if type == "string":
        converted = "" if is_blank else None
    elif type == "number":
        converted = 0 if is_blank else normal_form(as_number(value))
    elif type == "boolean":
        converted = False if is_blank else as_boolean(value)
    elif type in ("object", "array") and is_blank:
        converted = {} if type == "object" else []
    elif type in ("object", "array") and isinstance(value, str):
        converted = parse_json(value)
    return value if converted is None else converted


class Candidate(LenientModel):
    value: Selector = Field(default=Selector(), title="Variable")


class Group(LenientModel):
    group_name: str = Field(title="Output")
    variables: list[
        Annotated[
            Candidate, BeforeValidator(lambda it: {"value": it} if isinstance(it, str) else it)
        ]
    ] = Field(default=[])


class VariableAggregator(StepKind):
    """Give the first of several variables that is not empty, as after a choice of branches."""

    group = "data"
    initial: ClassVar[JsonObject] = {"groups": [{"group_name": "result", "variables": []}]}

    groups: list[Group] = Field(default=[])

    def output_schemas(self) -> dict[str, Schema]:
        return {each.group_name: ANYTHING for each in self.groups}

    async def run(self, step: "StepRun") -> JsonObject:
        outputs = {}
        for each in self.groups:
            values = (candidate.value.value(step.read) for candidate in each.variables)
            outputs[each.group_name] = next(filter(None, values), None)
            await step.pause()
        return outputs


class Assignment(LenientModel):
    variable: Selector = Selector()
    operator: Literal[
        "set", "overwrite", "clear", "append", "extend", "remove_first", "remove_last",
        "+=", "-=", "*=", "/=",
    ] = "set"  # fmt: skip
    parameter: Any = Field(
        default="",
        description="A variable for overwrite, append and extend; otherwise a value",
        **ALLOWS_REFERENCES,
    )

    @property
    def operand(self) -> Any:
        if not isinstance(self.parameter, str):
            return self.parameter
        return (Selector if self.operator in _FROM_A_VARIABLE else Template)(self.parameter)

    def fields_in_use(self) -> list[Any]:
        is_unary = self.operator in ("clear", "remove_first", "remove_last")
        return [self.variable, None if is_unary else self.operand] if self.variable else []

    def applied_to(self, old: Any, read: Read) -> Any:
        if self.operator == "clear":
            return None if old is None else type(old)()
        if self.operator in ("remove_first", "remove_last"):
            items = self._list(old, self.variable)
            return items[1:] if self.operator == "remove_first" else items[:-1]
        given = self.operand
        if self.operator == "set" and isinstance(given, Template) and isinstance(old, str):
            return given.render(read)
        if isinstance(given, Selector | Template):
            given = given.value(read)
        if self.operator == "set":
            return typed(given, _TYPE_NAMES.get(type(old), ""))
        if self.operator == "overwrite":
            check_value(given, MAX_VALUE_DEPTH)
            return given
        if self.operator == "append":
            check_value(given, MAX_VALUE_DEPTH)
            return [*self._list(old, self.variable), given]
        if self.operator == "extend":
            return self._list(old, self.variable) + self._list(given, "what is added")
        left, right = self._number(old or 0, self.variable), self._number(given, "the parameter")
        if self.operator == "/=" and not right:
            raise errors.ValidationError(f"{self.variable} cannot be divided by zero")
        check_value(result := normal_form(_ARITHMETIC[self.operator](float(left), right)), 1)
        return result

    def _list(self, value: Any, name: str) -> list[Any]:
        if value is None or isinstance(value, list):
            return value or []
        raise self._wrong("a list", value, name)

    def _number(self, value: Any, name: str) -> float:
        if (number := as_number(value)) is None:
            raise self._wrong("a number", value, name)
        return number

    def _wrong(self, wanted: str, value: Any, name: str) -> errors.ValidationError:
        found = excerpt(as_text(value))
        return errors.ValidationError(f"{self.operator} takes {wanted}, and {name} is {found}")


class VariableAssigner(StepKind):
    """Change variables of the conversation, or outputs of steps. All of them change, or none."""

    group = "data"

    variables: list[Assignment] = Field(default=[], title="Assignments")

    async def run(self, step: "StepRun") -> JsonObject:
        variables = step.run.variables
        with variables.atomic():
            for each in self.variables:
                if (target := each.variable.reference) is not None:
                    value = each.applied_to(step.read(target), step.read)
                    variables.assign(step.planned.resolved(target), value, step.sources)
        return {}
