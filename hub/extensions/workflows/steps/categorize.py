"""The step that lets a model choose a branch."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from hub.extensions.workflows.reasoning import without_reasoning
from hub.extensions.workflows.references import Query
from hub.extensions.workflows.steps.kind import (
    ADVANCED,
    LIST,
    TEXT,
    LenientModel,
)
from hub.extensions.workflows.steps.llm import ModelStep
from hub.extensions.workflows.values import (
    as_text,
)
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun


def _as_examples(given: Any) -> Any:
    if not isinstance(given, list):
        return as_text(given).splitlines()
    return [each.get("value") or "" if isinstance(each, dict) else each for each in given]


class Category(LenientModel):
    description: str = ""
    examples: Annotated[list[str], BeforeValidator(_as_examples)] = Field(default=[])


class Categorize(ModelStep):
    """Have a model pick a category, and follow the edges that bear its name."""

    initial: ClassVar[JsonObject] = {"category_description": {"question": {}, "other": {}}}
    fixed_outputs: ClassVar[dict[str, Schema]] = {"category_name": TEXT, "_next": LIST}

    query: Query = Field(default=Query("{sys.query}"), title="Text")
    category_description: dict[str, Category] = Field(
        min_length=1, title="Categories", description="If the model names none, it is the last"
    )
    message_history_window_size: int = Field(
        default=1, ge=0, title="Earlier turns that it sees", **ADVANCED
    )

    def branches(self) -> list[str]:
        return [*self.category_description]

    async def run(self, step: "StepRun") -> JsonObject:
        lines = ["Put the last message into one of these categories. Answer with its name alone."]
        for name, category in self.category_description.items():
            lines += f"\nCategory: {name.strip()}", category.description
            lines += (f"Example: {example}" for example in category.examples if example.strip())
        instructions = {"role": "system", "content": "\n".join(filter(None, lines))}
        question = {"role": "user", "content": self.query.render(step.read)}
        answer = await self.ask(step, [instructions, *self.earlier_turns(step), question])
        name = self._named_in(without_reasoning(answer.text).casefold())
        return {"category_name": name, "_next": step.choose(name)}

    def _named_in(self, answer: str) -> str:
        """The one that it names most often. A name inside a longer one does not count."""
        counts = dict.fromkeys(self.category_description, 0)
        for name in sorted(counts, key=lambda each: -len(each.strip())):
            if spelling := name.strip().casefold():
                counts[name], answer = answer.count(spelling), answer.replace(spelling, "\0")
        return max(counts, key=counts.__getitem__) if any(counts.values()) else [*counts][-1]
