"""The step that asks a model once, and the base of all steps that use a model."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import jsonschema_rs
from pydantic import BeforeValidator, Field

from hub.extensions.workflows.model_client import Answer
from hub.extensions.workflows.references import Template
from hub.extensions.workflows.steps.kind import (
    ADVANCED,
    TEXT,
    Finding,
    LenientModel,
    StepKind,
)
from hub.extensions.workflows.values import (
    as_text,
    bare_json,
    check_size,
    parse_json,
    size_of,
)
from hub_protocol import errors
from hub_protocol.errors import problem_of
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject, map_in

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun

CITATION_PROMPT = (
    "Passages from documents are marked as [ID:n]. After each statement that rests on one, "
    "repeat its mark. Never make up a mark."
)

_UNSUPPORTED_STATUSES = (400, 422, 501)
_SWITCHES = {
    "max_tokens": "maxTokensEnabled",
    "temperature": "temperatureEnabled",
    "top_p": "topPEnabled",
    "presence_penalty": "presencePenaltyEnabled",
    "frequency_penalty": "frequencyPenaltyEnabled",
}


def _number(name: str) -> Any:
    shown: JsonObject = {"advanced": True, "when": {_SWITCHES[name]: [True]}}
    return Field(default=None, json_schema_extra=shown)


def _switch(title: str) -> Any:
    return Field(default=False, title=f"Set the {title}", **ADVANCED)


class ModelStep(StepKind):
    group = "models"

    llm_id: str = Field(default="", title="Model", description="Blank or unknown is the default")
    message_history_window_size: int = Field(
        default=13, ge=0, title="Earlier turns that it sees", **ADVANCED
    )
    maxTokensEnabled: bool = _switch("most tokens")
    max_tokens: int | None = _number("max_tokens")
    temperatureEnabled: bool = _switch("temperature")
    temperature: float | None = _number("temperature")
    topPEnabled: bool = _switch("top p")
    top_p: float | None = _number("top_p")
    presencePenaltyEnabled: bool = _switch("presence penalty")
    presence_penalty: float | None = _number("presence_penalty")
    frequencyPenaltyEnabled: bool = _switch("frequency penalty")
    frequency_penalty: float | None = _number("frequency_penalty")

    def earlier_turns(self, step: "StepRun") -> list[JsonObject]:
        count = 2 * self.message_history_window_size
        turns = step.run.earlier_messages()[-count:] if count else []
        return [{"role": role, "content": text} for role, text in turns]

    async def ask(self, step: "StepRun", messages: list[JsonObject], **more: Any) -> Answer:
        request = {"model": step.run.models.name_for(self.llm_id), "messages": messages, **more}
        for name, switch in _SWITCHES.items():
            value = getattr(self, name)
            if getattr(self, switch) and value is not None and (value or name != "max_tokens"):
                request[name] = value
        check_size(size_of(request), "the request to the model")
        step.live_text.start_again()
        run = step.run
        return await run.models.ask(request, run.workspace, run.state.usage, step.live_text.write)


class Prompt(LenientModel):
    role: Literal["user", "assistant", "system"] = "user"
    content: Template = Template()


def _as_prompts(given: Any) -> Any:
    return [{"content": given}] if isinstance(given, str) else given


class LLM(ModelStep):
    """Ask a model."""

    initial: ClassVar[JsonObject] = {"prompts": [{"role": "user", "content": "{sys.query}"}]}

    sys_prompt: Template = Field(default=Template(), title="Instructions")
    prompts: Annotated[list[Prompt], BeforeValidator(_as_prompts)] = Field(default=[])
    cite: bool = Field(default=True, description="Ask it to cite the passages that it is given")
    outputs: JsonObject = Field(
        default={},
        description="For an answer in JSON, put its JSON Schema under the key structured",
        **ADVANCED,
    )

    @property
    def structure(self) -> JsonObject | None:
        schema = map_in(self.outputs, "structured")
        return schema if map_in(schema, "properties") else None

    def output_schemas(self) -> dict[str, Schema]:
        return {"content": TEXT} | ({"structured": self.structure} if self.structure else {})

    def findings(self) -> Iterator[Finding]:
        try:
            _validator(self.structure or {})
        except (ValueError, jsonschema_rs.ReferencingError) as error:
            problem = problem_of(str(error).partition("\n")[0])
            yield "error", f"outputs.structured is not a valid JSON Schema: {problem}"

    def messages(self, step: "StepRun", *notes: str) -> list[JsonObject]:
        prompts, size = [], 0
        for each in self.prompts or [Prompt(content=Template("{sys.query}"))]:
            prompts.append({"role": each.role, "content": (text := each.content.render(step.read))})
            check_size(size := size + len(text), "the prompt")
        return [*self.instructions(step, *notes), *self.earlier_turns(step), *prompts]

    def instructions(self, step: "StepRun", *notes: str) -> list[JsonObject]:
        parts = [self.sys_prompt.render(step.read), *notes]
        if self.structure:
            parts.append(
                f"Answer with JSON alone, which fits this schema: {as_text(self.structure)}"
            )
        elif self.cite and step.sources and CITATION_PROMPT not in parts:
            parts.append(CITATION_PROMPT)
        text = "\n\n".join(filter(None, parts))
        return [{"role": "system", "content": text}] if text else []

    async def outputs_of(self, step: "StepRun", text: str) -> JsonObject:
        if (schema := self.structure) is None:
            return {"content": text}
        value = await step.compute(lambda: parse_json(bare_json(text)), len(text))
        problem: str | None = "it is not JSON"
        if value is not None:
            error = await step.compute(
                lambda: next(_validator(schema).iter_errors(value), None),
                len(text) + size_of(schema),
            )
            problem = error and problem_of(error.message)
        if problem:
            message = f"the model's answer does not fit the schema: {problem}"
            raise errors.ModelFailed(message, {"cause": "schema", "may_pass": True})
        return {"content": text, "structured": value}

    async def final_answer(self, step: "StepRun", messages: list[JsonObject]) -> JsonObject:
        if self.structure is not None:
            wanted = {
                "type": "json_schema",
                "json_schema": {"name": "answer", "schema": self.structure},
            }
            try:
                answer = await self.ask(step, messages, response_format=wanted)
                return await self.outputs_of(step, answer.text)
            except errors.ModelFailed as error:
                # Not every endpoint can hold a model to a schema. The instructions have it too.
                if (error.details or {}).get("status", 0) not in _UNSUPPORTED_STATUSES:
                    raise
        return await self.outputs_of(step, (await self.ask(step, messages)).text)

    async def run(self, step: "StepRun") -> JsonObject:
        return await self.final_answer(step, self.messages(step))


def _validator(schema: JsonObject) -> Any:
    patterns = jsonschema_rs.RegexOptions()  # These cannot backtrack.
    return jsonschema_rs.validator_for(schema, offline=True, pattern_options=patterns)
