"""The steps that take a person's input."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from hub.extensions.workflows.references import Template
from hub.extensions.workflows.state import Question
from hub.extensions.workflows.steps.kind import ANYTHING, TEXT, LenientModel, StepKind
from hub.extensions.workflows.values import as_boolean, as_number, as_text, parse_json, size_of
from hub_protocol import errors
from hub_protocol.operations import Schema, invalid_input
from hub_protocol.values import JsonObject, normal_form

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun

# A question is part of a run's summary, which is listed and signalled.
_MAX_FORM_BYTES = 256 * 1024
_SCHEMAS: dict[str, Schema] = {
    "line": TEXT,
    "paragraph": TEXT,
    "options": TEXT,
    "integer": {"type": "integer"},
    "number": {"type": "number"},
    "boolean": {"type": "boolean"},
    "object": ANYTHING,
    "file": ANYTHING,
}


class FormField(LenientModel):
    name: str = Field(default="", description="As the form shows it")
    type: str = Field(default="line", json_schema_extra={"enum": [*_SCHEMAS]})
    optional: bool = False
    options: list[str] = Field(default=[], json_schema_extra={"when": {"type": ["options"]}})
    value: Any = Field(default=None, title="Default")

    def convert(self, value: Any) -> Any:
        """A form may send anything as text."""
        if self.type == "object" and isinstance(value, str):
            if (value := parse_json(value)) is None:
                raise ValueError("it must be JSON")
        elif self.type == "boolean":
            if (value := as_boolean(value)) is None:
                raise ValueError("it must be true or false")
        elif self.type in ("integer", "number"):
            if (value := normal_form(as_number(value))) is None or isinstance(value, bool):
                raise ValueError("it must be a number")
            if self.type == "integer" and not isinstance(value, int):
                raise ValueError("it must be a whole number")
        elif _SCHEMAS.get(self.type) is TEXT and isinstance(value, int | float):
            return as_text(value)
        return value


class Form(StepKind):
    inputs: dict[str, FormField] = Field(default={}, title="Fields")

    def output_schemas(self) -> dict[str, Schema]:
        return {key: _SCHEMAS.get(field.type, ANYTHING) for key, field in self.inputs.items()}

    def described(self) -> JsonObject:
        return {key: field.model_dump() for key, field in self.inputs.items()}

    def take(self, inputs: JsonObject, query: Any, *, is_strict: bool) -> JsonObject:
        """With no inputs, the query fills a lone field that it fits, or the fields it names."""
        values = {key: _unwrapped(value, self.inputs.get(key)) for key, value in inputs.items()}
        if not values and isinstance(query, dict):
            values = {key: query[key] for key in self.inputs if key in query}
        if not values and len(self.inputs) == 1 and query:
            with suppress(ValueError):
                values = {key: field.convert(query) for key, field in self.inputs.items()}
        unknown = values.keys() - self.inputs.keys() if is_strict and self.inputs else ()
        problems = [(["inputs", key], "the form has no such field") for key in sorted(unknown)]
        for key, field in self.inputs.items():
            value = field.value if values.get(key) in (None, "") else values[key]
            try:
                if value not in (None, ""):
                    values[key] = field.convert(value)
                elif is_strict and not field.optional:
                    raise ValueError("it is required")
                elif _SCHEMAS.get(field.type) is not TEXT:
                    values.pop(key, None)
            except ValueError as error:
                problems.append((["inputs", key], str(error)))
        if problems:
            raise invalid_input(problems)
        return values


def _unwrapped(value: Any, field: FormField | None) -> Any:
    """An editor sends a field back whole, with its `value` filled in."""
    is_field = isinstance(value, dict) and value.keys() <= {"key", *FormField.model_fields}
    if is_field and field is not None and field.type == "object":
        is_field = value.get("type") == "object"
    elif is_field and field is None:
        is_field = value.keys() != {"key", "value"}  # That is a table's row.
    return value["value"] if is_field and "value" in value else value


class Begin(Form):
    """Where a run starts. Each input becomes an output."""

    group = "flow"

    prologue: str = Field(default="", description="A greeting, shown before a run")
    enablePrologue: bool = Field(default=True, title="Show the greeting")

    async def run(self, step: "StepRun") -> JsonObject:
        step.inputs.update(step.run.state.inputs)
        return step.run.state.inputs


class UserFillUp(Form):
    """Pause until a person has filled in a form."""

    group = "talk"
    initial: ClassVar[JsonObject] = {"inputs": {"answer": {"name": "Answer", "type": "line"}}}

    tips: Template = Field(default=Template(), description="Shown above the form")
    enable_tips: bool = Field(default=True, title="Show the tips")

    def fields_in_use(self) -> list[Any]:
        return [self.tips] if self.enable_tips else []

    def output_schemas(self) -> dict[str, Schema]:
        return super().output_schemas() | {"tips": TEXT}

    async def run(self, step: "StepRun") -> JsonObject:
        if step.resumed is not None:
            step.inputs.update(step.run.answer)
            return {"tips": step.resumed.question.tips} | step.run.answer
        tips = self.tips.render(step.read) if self.enable_tips else ""
        if size_of(fields := self.described()) > _MAX_FORM_BYTES:
            raise errors.LimitExceeded.of(
                "max_form_bytes", _MAX_FORM_BYTES, "the form is too large"
            )
        return step.suspend(Question(step.key, fields, tips))
