"""Who wrote a workflow, and what its steps need that a run does not get by itself."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from msgspec import Struct

from hub.api import LoadedWorkspace
from hub.api.calls import Calls
from hub.extensions.workflows.checks import plan_in_thread
from hub.extensions.workflows.definition import WorkflowDefinition
from hub.extensions.workflows.environment import WorkflowEnvironment
from hub.extensions.workflows.fairness import checking_cpu
from hub.extensions.workflows.plan import Plan, PlannedStep
from hub.extensions.workflows.references import Template, references_in
from hub.extensions.workflows.rights import code
from hub.extensions.workflows.rights.authors import Parts, named
from hub.extensions.workflows.rights.claims import (
    Needs,
    acts_on_own_calls,
    confined,
    grant_of,
)
from hub.extensions.workflows.steps.operation import RUN_OPERATIONS, takes_workspace
from hub_protocol import Identity, errors
from hub_protocol.values import JsonObject

_MAX_NESTED = 20
_MAX_LISTED = 200
# In a step's input, a value that only the run will tell.
_OPEN = object()


class RightsRequest(Struct, frozen=True):
    """A step that may be refused without a grant. `workflow` differs for one that is nested."""

    workflow: str
    step: str
    node: str
    operation: str
    needs: str
    can_grant: bool


class RunRights(Struct):
    """What a run by the caller would get. `other_authors` wrote steps, or code that steps run.

    `changed` is the version of their last edit. Pass `grant` to a run to allow the `requests`.
    """

    is_confined: bool
    other_authors: list[str]
    changed: int
    requests: list[RightsRequest]
    grant: JsonObject | None


class _Call(NamedTuple):
    step: PlannedStep
    operation: str
    input: JsonObject
    needs: Needs


@dataclass
class Review:
    """Of a workflow, those that it runs in the same workspace, and their code."""

    loaded: LoadedWorkspace
    environment: WorkflowEnvironment
    runner: Identity
    plan: Plan = field(init=False)
    is_own: bool = False
    parts: Parts = field(default_factory=Parts)
    requests: dict[RightsRequest, Needs] = field(default_factory=dict)
    _seen: set[tuple[str, bool]] = field(default_factory=set)

    @classmethod
    async def of(
        cls,
        loaded: LoadedWorkspace,
        environment: WorkflowEnvironment,
        runner: Identity,
        workflow: str,
        *,
        is_inside_foreign: bool = False,
    ) -> "Review":
        """A run inside one that is not the runner's own is not their own either."""
        review = cls(loaded, environment, runner)
        review.plan, review.is_own = await review._add(workflow, is_inside_foreign)
        return review

    async def rights(self) -> RunRights:
        index = await self.environment.authors.index(self.loaded, self.parts)
        reviewed = await self.loaded.cursor_at(self.plan.definition.version)
        grantable = [needs for request, needs in self.requests.items() if request.can_grant]
        return RunRights(
            is_confined=not self.is_own,
            other_authors=named(index.authors(self.parts) - {self.runner.id})[:_MAX_LISTED],
            changed=index.last_change(self.parts, but=self.runner.id),
            requests=[*self.requests],
            grant=grant_of(reviewed, grantable).model_dump() if grantable else None,
        )

    async def _add(self, workflow: str, is_inside_foreign: bool) -> tuple[Plan, bool]:
        self._seen.add((workflow, is_inside_foreign))
        async with self.loaded.durable() as canvas:
            definition = WorkflowDefinition.of(canvas, workflow)
            parts = Parts.of(definition, canvas)
        plan = await plan_in_thread(definition, self.environment, self.loaded.slug)
        is_own = await self._is_own(parts, definition.version)
        is_foreign = is_inside_foreign or not is_own
        usual = confined(self.loaded.slug, Identity(id=self.runner.id))
        calls, slug = list[_Call](), self.loaded.slug
        if any(step.tools or step.kind.operation_call() for step in plan.reachable.values()):
            found = checking_cpu(_calls_of(plan, self.environment.calls, slug))
            calls = await self.environment.threads.run(slug, lambda: [*found])
        has_foreign_code = await self._check_code(calls)
        for call, is_code_foreign in zip(calls, has_foreign_code, strict=True):
            await self.environment.pacer.wait(slug)
            is_beyond = acts_on_own_calls(call.operation) or not call.needs.are_met_by(usual)
            if is_code_foreign or (is_foreign and is_beyond):
                self._request(workflow, call)
            nested = call.input.get("workflow")
            if (
                call.operation in RUN_OPERATIONS
                and call.needs.workspace == slug
                and isinstance(nested, str)
                and (nested, is_foreign) not in self._seen
                and len(self._seen) <= _MAX_NESTED
            ):
                with suppress(errors.WorkflowNotFound, errors.LimitExceeded):
                    await self._add(nested, is_foreign)
        return plan, not is_foreign

    async def _is_own(self, parts: Parts, version: int) -> bool:
        self.parts.add(parts)
        index = await self.environment.authors.index(self.loaded, parts)
        return index.authors(parts, up_to=version) <= {self.runner.id}

    async def _check_code(self, calls: list[_Call]) -> list[bool]:
        """For each, whether it may run code that someone else wrote."""
        found: dict[tuple[str, str], bool] = {}
        answers = []
        for call in calls:
            await self.environment.pacer.wait(self.loaded.slug)
            names = code.code_names(call.operation, call.input)
            key = call.operation, repr(names)
            if call.needs.right != "execute" or not names:
                answers.append(False)
            elif call.needs.workspace != self.loaded.slug or _OPEN in names:
                answers.append(True)
            else:
                if key not in found:
                    async with self.loaded.durable() as canvas:
                        nodes = code.code_nodes(canvas, call.operation, call.input)
                    found[key] = not await self._is_own(code.parts_of(nodes), self.loaded.version)
                answers.append(found[key])
        return answers

    def _request(self, workflow: str, call: _Call) -> None:
        needs = call.needs
        # Of any workspace, a runner can lend those that they have.
        wanted = needs._replace(workspace=self.loaded.slug) if needs.workspace == "*" else needs
        request = RightsRequest(
            workflow=workflow,
            step=call.step.key,
            node=call.step.node,
            operation=call.operation,
            needs=needs.described(),
            can_grant=wanted.are_met_by(self.runner),
        )
        # What is not listed is not in the grant either.
        if len(self.requests) < _MAX_LISTED:
            self.requests[request] = needs


def _calls_of(plan: Plan, calls: Calls, here: str) -> Iterator[_Call]:
    tools = {tool for step in plan.reachable.values() for tool in step.tools}
    for step in plan.reachable.values():
        for caller in (step, *(tool for tool in step.tools if not tool.node)):
            operation, given = caller.kind.operation_call() or ("", None)
            if (declaration := calls.declaration(operation)) is None:
                continue
            if isinstance(given, dict):
                input = {name: _known(value, here) for name, value in given.items()}
                if takes_workspace(declaration):
                    input.setdefault("workspace", here)
            else:
                input = {"workspace": _OPEN}
            if caller in tools or not isinstance(given, dict):
                fields = declaration.input_schema
                names = fields.get("properties", ()) if isinstance(fields, dict) else ()
                input = dict.fromkeys(names, _OPEN) | input
            workspace = "*" if input.get("workspace") is _OPEN else input.get("workspace")
            needs = Needs.of(declaration, workspace[:64] if isinstance(workspace, str) else None)
            yield _Call(step, operation, input, needs)


def _known(value: Any, here: str) -> Any:
    if not isinstance(value, str):
        return None
    if isinstance(value, Template) and any(references_in(value)):
        lone = value.lone_reference
        return here if lone is not None and lone.text == "sys.workspace" else _OPEN
    return str(value)
