"""The steps that run code, in kernels. The run needs the right to execute."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import AfterValidator, BeforeValidator, Field

from hub.extensions.workflows.references import Query, filled, with_templates
from hub.extensions.workflows.steps.kind import (
    ANYTHING,
    LIST,
    TEXT,
    AnyCase,
    Finding,
    LenientModel,
    StepKind,
)
from hub.extensions.workflows.values import as_text
from hub_protocol import errors
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun

_RESERVED = ("content", "actual_type", "attachments", "printed")
_TYPES: dict[type, str] = {
    str: "String",
    bool: "Boolean",
    int: "Number",
    float: "Number",
    dict: "Object",
    list: "Array",
    type(None): "Null",
}


class Cell(StepKind):
    """Run a cell of a notebook on the canvas, in that notebook's kernel."""

    group = "outside"
    required_operation = "notebooks.execute"
    initial: ClassVar[JsonObject] = {"cell": ""}
    fixed_outputs: ClassVar[dict[str, Schema]] = {"text": TEXT, "outputs": LIST}

    cell: str = Field(default="", json_schema_extra={"format": "cell"})
    variables: Annotated[dict[str, Any], AfterValidator(with_templates)] = Field(
        default={},
        description="Set in the kernel first. A text that is one reference keeps that value's type",
    )

    def findings(self) -> Iterator[Finding]:
        if not self.cell:
            yield "error", "cell must be the id of a cell's node"

    def operation_call(self) -> tuple[str, Any]:
        return "notebooks.execute", {"cell": self.cell}

    async def run(self, step: "StepRun") -> JsonObject:
        about = {"workspace": step.run.workspace, "cell": self.cell}
        input = {"variables": filled(self.variables, step.read)}
        # Under a key, a retry would only be told again how the first try ended.
        ran = await step.call("notebooks.execute", about | input, has_key=False)
        if ran["status"] != "ok":
            raise errors.ExecutionError(ran["error"] or "the cell was interrupted")
        return {"text": ran["text"], "outputs": ran["outputs"]}


class Output(LenientModel):
    type: str = Field(default="Any", description="Such as String, Number, Object or Array<String>")


def _as_map(given: Any) -> Any:
    """An editor has a list of them."""
    if isinstance(given, list) and all(isinstance(each, dict) for each in given):
        return {str(each.get("name")): each.get("type") or "" for each in given}
    return given


class CodeExec(StepKind):
    """Call the main function of a Python script, in a kernel."""

    group = "outside"
    required_operation = "notebooks.call_script"
    initial: ClassVar[JsonObject] = {
        "script": "def main(text):\n    return len(text)",
        "arguments": {"text": "{sys.query}"},
    }

    script: str = Field(default="", json_schema_extra={"format": "python"})
    arguments: Annotated[dict[str, Query], BeforeValidator(_as_map)] = Field(default={})
    outputs: dict[str, Output] = Field(
        default={}, description="With one, it gets what main returns. With none, that is result"
    )
    lang: Annotated[str, AnyCase] = Field(default="python", json_schema_extra={"hidden": True})

    @property
    def declared(self) -> dict[str, str]:
        own = (name for name in self.outputs if name not in _RESERVED and name[:1] != "_")
        return {name: self.outputs[name].type for name in own} or {"result": "Any"}

    def output_schemas(self) -> dict[str, Schema]:
        return dict.fromkeys(self.declared, ANYTHING) | dict.fromkeys(_RESERVED, ANYTHING)

    def findings(self) -> Iterator[Finding]:
        if not self.script.strip():
            yield "error", "script must define a function main"
        if self.lang not in ("python", "python3"):
            yield "error", f"only Python is run, and its lang is {errors.excerpt(self.lang)}"

    def operation_call(self) -> tuple[str, Any]:
        return "notebooks.call_script", {}

    async def run(self, step: "StepRun") -> JsonObject:
        about = {"workspace": step.run.workspace, "node": step.planned.node}
        input = {
            "arguments": filled(self.arguments, step.read),
            "version": step.run.state.definition.version,
        }
        returned = await step.call("notebooks.call_script", about | input)
        value, declared = returned["result"], self.declared
        # Older files declare an output for each key of the map that main returns.
        is_spread = len(declared) > 1 and isinstance(value, dict)
        outputs = {name: value.get(name) if is_spread else value for name in declared}
        for name, wanted in declared.items():
            if not _fits(outputs[name], wanted):
                found = _TYPES[type(outputs[name])]
                raise errors.ValidationError(f"{name} must be {wanted}, and main returned {found}")
        usual = {"content": as_text(value), "actual_type": _TYPES[type(value)], "attachments": []}
        return outputs | usual | {"printed": returned["printed"]}


def _fits(value: Any, wanted: str) -> bool:
    kind, _, inner = wanted.strip().lower().removesuffix(">").partition("<")
    if kind not in map(str.lower, _TYPES.values()):
        return True
    if _TYPES[type(value)].lower() != kind:
        return False
    return kind != "array" or all(_fits(each, inner) for each in value)
