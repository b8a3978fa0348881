"""The base of every kind of step: a model of its parameters, with the code that runs it."""

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from hub.api.calls import Calls
from hub.extensions.workflows.records import Severity
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun

Finding = tuple[Severity, str]

TEXT: Schema = {"type": "string"}
LIST: Schema = {"type": "array"}
ANYTHING: Schema = True

# A form folds these away.
ADVANCED: dict[str, Any] = {"json_schema_extra": {"advanced": True}}
# For a field of any type, in which a text may hold references.
ALLOWS_REFERENCES: dict[str, Any] = {"json_schema_extra": {"format": "template"}}


def only_when(**values: list[str]) -> dict[str, Any]:
    """A form shows the field while a field beside it has one of these values."""
    return {"json_schema_extra": {"when": values}}


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


AnyCase = BeforeValidator(_lower)
OneOrMany = BeforeValidator(_as_list)


class LenientModel(BaseModel):
    """As editors save them: a blank counts as left out, and an unknown field is ignored."""

    model_config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields = cls.model_fields
        return {
            name: value
            for name, value in given.items()
            if value is not None and (value != "" or _takes_blank(fields.get(name)))
        }


def _takes_blank(field: FieldInfo | None) -> bool:
    return field is not None and field.annotation is Any


class StepKind(LenientModel):
    """`initial` are a new step's parameters. One with an `entry` contains other steps.

    `required_operation` is the operation of another extension that it cannot run without.
    """

    group: ClassVar[Literal["flow", "talk", "models", "outside", "data"]]
    title: ClassVar[str | None] = None
    initial: ClassVar[JsonObject] = {}
    fixed_outputs: ClassVar[dict[str, Schema]] = {}
    entry: ClassVar[str | None] = None
    can_be_tool: ClassVar[bool] = False
    retries_by_itself: ClassVar[bool] = False
    required_operation: ClassVar[str | None] = None

    timeout: float | None = Field(default=None, gt=0, le=86_400, description="Seconds", **ADVANCED)
    max_retries: int = Field(default=0, ge=0, le=100, **ADVANCED)
    delay_after_error: float = Field(default=2, ge=0, le=3600, description="Seconds", **ADVANCED)
    exception_method: Annotated[Literal["goto", "comment"] | None, AnyCase] = Field(
        default=None,
        title="On an error",
        description="goto follows the error edges; comment goes on with the default value",
        **ADVANCED,
    )
    exception_default_value: Any = Field(default="", title="Default value", **ADVANCED)

    @classmethod
    def describe(cls, calls: Calls) -> tuple[str, JsonObject]:
        """What it does, and the JSON Schema of its parameters. It blocks."""
        return cls.__doc__ or "", _schema_of(cls)

    def missing_extension(self, calls: Calls) -> str | None:
        """Why it cannot run on this hub, if it cannot."""
        if self.required_operation is None or calls.declaration(self.required_operation):
            return None
        extension = self.required_operation.partition(".")[0]
        return f"it needs the {extension} extension, which is not enabled on this hub"

    def operation_call(self) -> tuple[str, Any] | None:
        """The operation that it calls, if that may need more than to read, and its input."""
        return None

    def fields_in_use(self) -> list[Any]:
        """The fields whose references it reads."""
        return [*vars(self).values()]

    def output_schemas(self) -> dict[str, Schema]:
        """The first is the one that gets the default value."""
        return self.fixed_outputs

    def branches(self) -> list[str] | None:
        """If it chooses among its edges, their labels. The last is the way out of an error."""
        return None

    def findings(self) -> Iterator[Finding]:
        return iter(())

    async def run(self, step: "StepRun") -> JsonObject:
        """Returns its outputs."""
        raise NotImplementedError

    def tool_schema(self, step: "StepRun") -> tuple[str, JsonObject]:
        """What a model is told of it as a tool: a description, and the schema of its arguments."""
        raise NotImplementedError


@cache
def _schema_of(kind: type[StepKind]) -> JsonObject:
    return kind.model_json_schema()


def arguments_schema(required: str, **described: str) -> JsonObject:
    fields = {name: {"type": "string", "description": text} for name, text in described.items()}
    return {"type": "object", "properties": fields, "required": [required]}
