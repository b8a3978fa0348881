"""The kinds of step that extensions provide. Each is an Operation step with a fixed operation."""

from typing import Annotated, Any

import msgspec
from pydantic import BeforeValidator, Field, create_model

from hub.api.calls import Calls
from hub.extensions.workflows.steps.operation import Operation
from hub_protocol.values import JsonObject, map_in


class _StepDeclaration(msgspec.Struct, forbid_unknown_fields=True):
    name: Annotated[str, msgspec.Meta(pattern=r"\A[A-Za-z][A-Za-z0-9]{0,63}\Z")]
    operation: Annotated[str, msgspec.Meta(min_length=1)]
    title: str | None = None
    description: str = ""


class ProvidedStep(Operation):
    @classmethod
    def describe(cls, calls: Calls) -> tuple[str, JsonObject]:
        """The schema of `input` is the operation's own, without the workspace."""
        description, schema = super().describe(calls)
        declaration = calls.declaration(cls.initial["operation"])
        if declaration is None:
            return description, schema
        wanted = declaration.input_schema if isinstance(declaration.input_schema, dict) else {}
        fields = map_in(wanted, "properties")
        input = schema["properties"]["input"] | {
            "properties": {name: fields[name] for name in fields if name != "workspace"},
            "required": [name for name in wanted.get("required", ()) if name != "workspace"],
        }
        return description or declaration.description or "", schema | {
            "properties": schema["properties"] | {"input": input},
            "$defs": map_in(wanted, "$defs"),
        }


def provided_kind(value: Any) -> type[ProvidedStep]:
    """Raises `ValueError` if the value declares no step."""
    try:
        declared = msgspec.convert(value, _StepDeclaration)
    except msgspec.ValidationError as error:
        raise ValueError(str(error)) from None
    kind = create_model(
        declared.name,
        __base__=ProvidedStep,
        __doc__=declared.description,
        operation=(
            Annotated[str, BeforeValidator(lambda _: declared.operation)],
            Field(default=declared.operation, json_schema_extra={"hidden": True}),
        ),
    )
    kind.title = declared.title
    kind.initial = {"operation": declared.operation, "input": {}}
    return kind
