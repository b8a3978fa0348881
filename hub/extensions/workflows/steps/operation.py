"""The step that calls any operation."""

from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import AfterValidator, Field, WithJsonSchema

from hub.extensions.workflows.references import filled, with_templates
from hub.extensions.workflows.steps.kind import ADVANCED, ANYTHING, StepKind
from hub.extensions.workflows.values import as_text, check_size, size_of
from hub_protocol import errors
from hub_protocol.operations import Declaration, Schema
from hub_protocol.values import JsonObject, map_in

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun

RUN_OPERATIONS = ("workflows.run", "workflows.run_and_wait")

_MAX_CITED = 200
_MAX_QUOTE = 2000


def takes_workspace(declaration: Declaration) -> bool:
    has_right = declaration.access is not None and declaration.access.right is not None
    return has_right or "workspace" in map_in(declaration.input_schema, "properties")


class Operation(StepKind):
    """Call an operation of the hub or of a bot, with the rights of the run."""

    group = "outside"
    can_be_tool = True
    initial: ClassVar[JsonObject] = {"operation": "canvas.add_node", "input": {"id": "answer"}}
    fixed_outputs: ClassVar[dict[str, Schema]] = {"result": ANYTHING}

    operation: str = Field(json_schema_extra={"format": "operation"})
    input: Annotated[
        Any,
        AfterValidator(with_templates),
        WithJsonSchema({"type": ["object", "string"], "format": "operation-input"}),
    ] = Field(default={}, description="A text that is one reference keeps that value's type")
    description: str = Field(default="", description="What an agent is told of it", **ADVANCED)

    @property
    def _withheld(self) -> set[str]:
        """The fields that a model may not give. Only a person's choice lends rights to a run."""
        return {"grant"} if self.operation in RUN_OPERATIONS else set()

    def operation_call(self) -> tuple[str, Any]:
        return self.operation, self.input or {}

    def tool_schema(self, step: "StepRun") -> tuple[str, JsonObject]:
        """The model is not asked for what the step has fixed, nor for the workspace."""
        declaration = self._declaration(step)
        fixed = {
            "workspace",
            *self._withheld,
            *(self.input if isinstance(self.input, dict) else ()),
        }
        schema = declaration.input_schema if isinstance(declaration.input_schema, dict) else {}
        fields = map_in(schema, "properties")
        return self.description or declaration.description or "", schema | {
            "type": "object",
            "properties": {name: each for name, each in fields.items() if name not in fixed},
            "required": [name for name in schema.get("required", ()) if name not in fixed],
        }

    async def run(self, step: "StepRun") -> JsonObject:
        declaration = self._declaration(step)
        input = {} if self.input == "" else filled(self.input, step.read)
        if isinstance(input, dict):
            here = {"workspace": step.run.workspace} if takes_workspace(declaration) else {}
            chosen = {k: v for k, v in step.arguments.items() if k not in self._withheld}
            input = chosen | here | input
        elif step.is_tool:
            raise errors.ValidationError("the input of a tool must be a map")
        if not step.is_tool:
            step.inputs["input"] = input
        if declaration.type == "subscription":
            data = await step.gather(self.operation, input)
        else:
            data = await step.call(self.operation, input)
        await step.pause()
        check_size(size := size_of(data), "its output")
        for chunk in await step.compute(lambda: [*islice(_cited_in(data), _MAX_CITED)], size):
            step.sources[step.run.variables.add_source(chunk)["id"]] = None
        # A model is told the `result`, so a field of that name must not hide the others from it.
        return {"result": data} | (data if isinstance(data, dict) and not step.is_tool else {})

    def _declaration(self, step: "StepRun") -> Declaration:
        if (declaration := step.run.calls.declaration(self.operation)) is None:
            details = {"operationId": self.operation[:200]}
            raise errors.OperationNotFound(unknown_operation(self.operation), details)
        return declaration


def unknown_operation(name: str) -> str:
    return (
        f"there is no operation {errors.excerpt(name)}. "
        "Check that its bot is connected, or that its extension is enabled"
    )


def _cited_in(value: Any) -> Iterator[JsonObject]:
    """What has a source_ref keeps it on its way through the run. A row stands for its cells."""
    ref = map_in(value, "source_ref")
    if isinstance(ref.get("slug"), str) and "page" in ref and "rows" not in value:
        text = as_text(ref.get("quote") or value.get("text"))[:_MAX_QUOTE]
        chunk = {"content": text, "document_name": ref["slug"], "source_ref": ref}
        # A trace compares what the run was given with the page, and that may not be the quote.
        said = as_text(value.get("value", value.get("text")))[:_MAX_QUOTE]
        if said and said != text and "given" not in value:
            key = {"key": as_text(value["key"])[:_MAX_QUOTE]} if "key" in value else {}
            chunk |= {"value": said, **key}
        yield chunk | ({"input": value} if "given" in value else {})
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            if isinstance(each, dict | list):
                yield from _cited_in(each)
