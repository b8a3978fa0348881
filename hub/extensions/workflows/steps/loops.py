"""The steps that contain others and repeat them, and the steps that start and leave a pass."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import Field

from hub.extensions.workflows.references import Read, Selector, Template
from hub.extensions.workflows.state import LoopState
from hub.extensions.workflows.steps.conditions import (
    LogicalOperator,
    Operator,
    evaluate,
    holds,
    is_blank,
)
from hub.extensions.workflows.steps.kind import (
    ALLOWS_REFERENCES,
    ANYTHING,
    LIST,
    Finding,
    LenientModel,
    StepKind,
)
from hub.extensions.workflows.steps.variables import TYPES, typed
from hub.extensions.workflows.values import (
    as_text,
    bare_json,
    check_size,
    parse_json,
)
from hub_protocol import errors
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun


async def list_at(selector: Selector, step: "StepRun") -> list[Any]:
    """What a branch that was not taken gives is an empty list, and a model's JSON is read."""
    items = value = selector.value(step.read)
    if isinstance(value, str):
        items = await step.compute(lambda: parse_json(bare_json(value)), len(value))
    if value is None or value == "" or isinstance(items, list):
        return items or []
    raise errors.ValidationError(
        f"{selector} must be a list, and is {errors.excerpt(as_text(value))}"
    )


class IterationOutput(LenientModel):
    ref: Selector = Field(default=Selector(), title="Variable")


class Iteration(StepKind):
    """Run the steps inside once for each item of a list, in order."""

    group = "flow"
    entry = "IterationItem"
    initial: ClassVar[JsonObject] = {"items_ref": "sys.history"}

    items_ref: Selector = Field(title="List")
    outputs: dict[str, IterationOutput] = Field(
        default={}, description="Each gathers a value of every pass"
    )

    def output_schemas(self) -> dict[str, Schema]:
        return dict.fromkeys(self.outputs, LIST)

    async def run(self, step: "StepRun") -> JsonObject:
        gathering = {name: each.ref for name, each in self.outputs.items() if each.ref.reference}
        passes = step.resumed.passes if step.resumed else None
        if passes is None:
            step.forget_inside()
            items = await list_at(self.items_ref, step)
            passes = LoopState(items=items, gathered={name: [] for name in gathering})
            passes.sources = [*step.sources]
        step.hold([passes.items, passes.gathered])
        while passes.done < len(passes.items):
            item = passes.items[passes.done]
            if passes.frame is None:
                step.forget_inside()
            arguments = {"item": item, "index": passes.done, "result": item}
            should_continue = await step.run_pass(passes, arguments)
            if step.suspension is not None:
                break
            for name, selector in gathering.items():
                await step.pause()
                passes.gathered[name].append(value := selector.value(step.read_inside))
                passes.gathered_bytes += step.hold(value)
                check_size(passes.gathered_bytes, "what the iteration has gathered")
            if not should_continue:
                break
        return passes.gathered


class _Entry(StepKind):
    group = "flow"

    async def run(self, step: "StepRun") -> JsonObject:
        return step.arguments


class IterationItem(_Entry):
    """Where each pass of an iteration starts."""

    fixed_outputs: ClassVar[dict[str, Schema]] = {
        "item": ANYTHING,
        "index": {"type": "integer"},
        "result": ANYTHING,
    }


class Operand(LenientModel):
    input_mode: Literal["constant", "variable"] = Field(default="constant", title="Value is a")
    value: Any = Field(default="", **ALLOWS_REFERENCES)

    @property
    def operand(self) -> Any:
        if self.input_mode == "variable":
            return Selector(as_text(self.value))
        return Template(self.value) if isinstance(self.value, str) else self.value

    def fields_in_use(self) -> list[Any]:
        return [*vars(self).values(), self.operand]

    def read_with(self, read: Read) -> Any:
        given = self.operand
        return given.value(read) if isinstance(given, Selector | Template) else given


class LoopVariable(Operand):
    variable: str = Field(default="", title="Name")
    type: str = Field(default="", json_schema_extra={"enum": [*TYPES]})


class TerminationCondition(Operand):
    variable: Selector = Selector()
    operator: Operator | None = None

    def is_met(self, read: Read) -> bool:
        if (value := self.variable.value(read)) is None or self.operator is None:
            return self.operator == "empty"
        is_given = not is_blank(self.operator, self.value)
        return is_given and holds(value, self.operator, self.read_with(read))


class Loop(StepKind):
    """Run the steps inside until a condition holds. It is tested before every pass."""

    group = "flow"
    entry = "LoopItem"
    initial: ClassVar[JsonObject] = {"maximum_loop_count": 10}

    maximum_loop_count: int = Field(default=0, ge=0, title="Most passes")
    loop_variables: list[LoopVariable] = Field(
        default=[], title="Variables", description="They are its outputs, for steps to assign to"
    )
    loop_termination_condition: list[TerminationCondition] = Field(default=[], title="Ends when")
    logical_operator: LogicalOperator = Field(default="and", title="Joined by")

    def output_schemas(self) -> dict[str, Schema]:
        return {each.variable: ANYTHING for each in self.loop_variables if each.variable}

    def findings(self) -> Iterator[Finding]:
        if not self.maximum_loop_count:
            yield "warning", "maximum_loop_count is 0, so it makes no pass"

    async def run(self, step: "StepRun") -> JsonObject:
        variables = step.run.variables
        passes = step.resumed.passes if step.resumed else None
        if passes is None:
            step.forget_inside()
            named = [each for each in self.loop_variables if each.variable]
            given = [each.read_with(step.read) for each in named]
            values = await step.compute(
                lambda: {
                    each.variable: typed(value, each.type)
                    for each, value in zip(named, given, strict=True)
                },
                sum(len(value) for value in given if isinstance(value, str)),
            )
            variables.set_outputs(step.key, values, step.sources)
            passes = LoopState()
        while passes.frame or (
            passes.done < self.maximum_loop_count and not await self._should_stop(step)
        ):
            if not await step.run_pass(passes, {"index": passes.done}):
                break
        step.sources |= dict.fromkeys(step.run.state.lineage.get(step.key, ()))
        return step.run.state.outputs[step.key]

    async def _should_stop(self, step: "StepRun") -> bool:
        conditions = self.loop_termination_condition
        met = [
            await evaluate(step, each, each.is_met)
            for each in conditions
            if each.variable.reference
        ]
        return bool(met) and (all if self.logical_operator == "and" else any)(met)


class LoopItem(_Entry):
    """Where each pass of a loop starts."""

    fixed_outputs: ClassVar[dict[str, Schema]] = {"index": {"type": "integer"}}


class ExitLoop(StepKind):
    """Leave the loop or iteration that it is in. Steps that are running there finish first."""

    group = "flow"

    async def run(self, step: "StepRun") -> JsonObject:
        step.exits = True
        return {}
