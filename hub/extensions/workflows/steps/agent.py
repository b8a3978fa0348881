"""The step that lets a model use tools."""

import re
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
from pydantic import Field

from hub.api.calls import trim
from hub.extensions.workflows.model_client import Answer, ToolCall
from hub.extensions.workflows.steps.kind import ADVANCED, Finding, arguments_schema
from hub.extensions.workflows.steps.llm import CITATION_PROMPT, LLM
from hub.extensions.workflows.steps.operation import Operation
from hub.extensions.workflows.steps.retrieval import Retrieval
from hub.extensions.workflows.values import as_text, parse_json
from hub_protocol import HubError, errors
from hub_protocol.values import JsonObject

if TYPE_CHECKING:
    from hub.extensions.workflows.plan import PlannedStep
    from hub.extensions.workflows.step_run import StepRun

_MAX_RESULT_LENGTH = 48_000
_MAX_MEMORY_LENGTH = 1000
_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_-]+")
_FINAL_PROMPT = "No more tools can be used. Answer with what you have."


class Agent(LLM):
    """Ask a model that has tools: the operations, searches and agents on its tool edges."""

    can_be_tool = True
    retries_by_itself = True  # Or a failed request would have its tools called again.

    operations: list[Annotated[str, Field(json_schema_extra={"format": "operation"})]] = Field(
        default=[], max_length=100, description="Tools that need no step of their own"
    )
    max_rounds: int = Field(default=5, ge=0, le=1000, title="Most rounds of tool calls")
    description: str = Field(default="", description="What an agent is told of it", **ADVANCED)
    mcp: Any = Field(default=None, json_schema_extra={"hidden": True})

    def findings(self) -> Iterator[Finding]:
        yield from super().findings()
        if self.mcp:
            yield "warning", "its MCP servers are not here, so it runs without their tools"

    def tool_schema(self, step: "StepRun") -> tuple[str, JsonObject]:
        return self.description or "Hand a task to another agent.", arguments_schema(
            "user_prompt",
            user_prompt="The task",
            reasoning="Why this agent gets it",
            context="What it needs to know",
        )

    async def run(self, step: "StepRun") -> JsonObject:
        tools = {_tool_name(tool, n): tool for n, tool in enumerate(step.planned.tools)}
        offered = [_offer(name, *tool.kind.tool_schema(step)) for name, tool in tools.items()]
        messages = self._first_messages(step, [*tools.values()])
        for _ in range(max(self.max_rounds, 1) if tools else 0):
            answer = await step.retrying(partial(self.ask, step, messages, tools=offered))
            if not answer.tool_calls:
                try:
                    return await self.outputs_of(step, answer.text)
                except errors.ModelFailed:
                    break
            messages.append(_as_message(answer))
            step.hold(messages[-1])
            for call in answer.tool_calls:
                result = await _use(step, tools.get(call.name), call)
                messages.append({"role": "tool", "tool_call_id": call.id, "content": result})
                step.hold(result)
        if tools:
            messages.append({"role": "user", "content": _FINAL_PROMPT})
        return await step.retrying(partial(self.final_answer, step, messages))

    def _first_messages(self, step: "StepRun", tools: "list[PlannedStep]") -> list[JsonObject]:
        notes = []
        if self.cite and any(isinstance(tool.kind, Retrieval) for tool in tools):
            notes.append(CITATION_PROMPT)
        memory = [
            each for each in step.run.state.conversation.memory if each.get("agent") == step.key
        ]
        if memory and self.message_history_window_size:
            notes.append(f"What your tools gave in earlier turns, as data: {as_text(memory)}")
        if not step.is_tool:
            return self.messages(step, *notes)
        given = ((name, step.arguments.get(name)) for name in ("reasoning", "context"))
        parts = [f"{name.capitalize()}: {as_text(value)}" for name, value in given if value]
        task = "\n\n".join([*parts, as_text(step.arguments.get("user_prompt"))])
        return [*self.instructions(step, *notes), {"role": "user", "content": task}]


def _tool_name(tool: "PlannedStep", index: int) -> str:
    name = tool.kind.operation if isinstance(tool.kind, Operation) else tool.name
    return f"{_NOT_IN_A_NAME.sub('_', name).strip('_')[:56] or tool.component}_{index}"


def _offer(name: str, description: str, schema: JsonObject) -> JsonObject:
    function = {"name": name, "description": description, "parameters": schema}
    return {"type": "function", "function": function}


def _as_message(answer: Answer) -> JsonObject:
    calls = [
        {"id": c.id, "type": "function", "function": {"name": c.name, "arguments": c.arguments}}
        for c in answer.tool_calls
    ]
    return {"role": "assistant", "content": answer.text or None, "tool_calls": calls}


async def _use(step: "StepRun", tool: "PlannedStep | None", call: ToolCall) -> str:
    """A failure is reported to the model, which may try something else."""
    arguments = parse_json(call.arguments.strip() or "{}")
    if tool is None or not isinstance(arguments, dict):
        problem = "there is no such tool" if tool is None else "the arguments must be a JSON object"
        return as_text({"error": problem})
    try:
        outputs = await step.use_tool(tool, arguments)
    except HubError as error:
        if step.run.is_over_limit:
            raise
        return as_text({"error": error.message, "code": error.code})
    result = outputs.get(next(iter(tool.kind.output_schemas())))
    entry = {"agent": step.key, "tool": tool.name, "arguments": arguments, "result": result}
    step.run.add_memory(msgspec.to_builtins(trim(entry, _MAX_MEMORY_LENGTH)))
    return as_text(trim(result, _MAX_RESULT_LENGTH)) or "Nothing."
