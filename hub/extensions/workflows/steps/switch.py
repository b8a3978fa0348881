"""The step that chooses by conditions."""

from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from hub.extensions.workflows.references import Read, Selector
from hub.extensions.workflows.steps.conditions import (
    LogicalOperator,
    Operator,
    evaluate,
    holds,
    is_blank,
)
from hub.extensions.workflows.steps.kind import LIST, LenientModel, StepKind
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun

ELSE = "else"


def case_name(index: int) -> str:
    return f"Case {index + 1}"


class Test(LenientModel):
    cpn_id: Selector = Field(default=Selector(), title="Variable")
    operator: Operator | None = None
    value: Any = ""


class Case(LenientModel):
    logical_operator: LogicalOperator = Field(default="and", title="Joined by")
    items: list[Test] = Field(default=[], title="Tests")

    def matches(self, read: Read) -> bool:
        outcomes = [
            not is_blank(test.operator, test.value)
            and holds(test.cpn_id.value(read), test.operator, test.value, ignores_case=True)
            for test in self.items
            if test.cpn_id.reference and test.operator
        ]
        return bool(outcomes) and (all if self.logical_operator == "and" else any)(outcomes)


class Switch(StepKind):
    """Follow the edges of the first case that matches, or those labelled else."""

    group = "flow"
    initial: ClassVar[JsonObject] = {
        "conditions": [{"items": [{"cpn_id": "sys.query", "operator": "not empty"}]}]
    }
    fixed_outputs: ClassVar[dict[str, Schema]] = {"next": LIST, "_next": LIST}

    conditions: list[Case] = Field(default=[], title="Cases")

    def branches(self) -> list[str]:
        return [*map(case_name, range(len(self.conditions))), ELSE]

    async def run(self, step: "StepRun") -> JsonObject:
        branch = ELSE
        for index, case in enumerate(self.conditions):
            if await evaluate(step, case, case.matches):
                branch = case_name(index)
                break
        keys = step.choose(branch)
        return {"next": [step.run.plan.steps[key].name for key in keys], "_next": keys}
