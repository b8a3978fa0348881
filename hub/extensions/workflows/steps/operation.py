"""The step that calls any operation."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import AfterValidator, Field, WithJsonSchema

from hub.extensions.workflows.references import filled, with_templates
from hub.extensions.workflows.steps.kind import ADVANCED, ANYTHING, Kind
from hub_protocol import errors
from hub_protocol.operations import Declaration, Schema
from hub_protocol.values import JsonObject, map_in

if TYPE_CHECKING:
    from hub.extensions.workflows.activation import Activation


def takes_workspace(declaration: Declaration) -> bool:
    has_right = declaration.access is not None and declaration.access.right is not None
    return has_right or "workspace" in map_in(declaration.input_schema, "properties")


class Operation(Kind):
    """Call an operation of the hub or of a bot, with the rights of whoever runs the workflow."""

    group = "outside"
    can_be_tool = True
    initial: ClassVar[JsonObject] = {"operation": "canvas.add_node", "input": {"id": "answer"}}
    gives: ClassVar[dict[str, Schema]] = {"result": ANYTHING}

    operation: str = Field(json_schema_extra={"format": "operation"})
    input: Annotated[
        Any,
        AfterValidator(with_templates),
        WithJsonSchema({"type": ["object", "string"], "format": "operation-input"}),
    ] = Field(default={}, description="A text that is one reference keeps that value's type")
    description: str = Field(default="", description="What an agent is told of it", **ADVANCED)

    def tool_schema(self, step: "Activation") -> tuple[str, JsonObject]:
        """The model is not asked for what the step has fixed, nor for the workspace."""
        declaration = step.run.registry.find(self.operation).declaration
        fixed = {"workspace", *(self.input if isinstance(self.input, dict) else ())}
        schema = declaration.input_schema if isinstance(declaration.input_schema, dict) else {}
        fields = map_in(schema, "properties")
        return self.description or declaration.description or "", schema | {
            "type": "object",
            "properties": {name: each for name, each in fields.items() if name not in fixed},
            "required": [name for name in schema.get("required", ()) if name not in fixed],
        }

    async def run(self, step: "Activation") -> JsonObject:
        declaration = step.run.registry.find(self.operation).declaration
        input = {} if self.input == "" else filled(self.input, step.read)
        if isinstance(input, dict):
            here = {"workspace": step.run.workspace} if takes_workspace(declaration) else {}
            input = step.arguments | here | input
        elif step.is_tool:
            raise errors.ValidationError("the input of a tool must be a map")
        if not step.is_tool:
            step.inputs["input"] = input
        if declaration.type == "subscription":
            return {"result": await step.gather(self.operation, input)}
        data = await step.call(self.operation, input)
        return {"result": data} | (data if isinstance(data, dict) else {})
