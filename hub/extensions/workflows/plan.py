"""Turns a definition into the plan that the engine runs, and finds its problems. It blocks."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, TypeVar

import pydantic
from pydantic import BeforeValidator, Field

from hub.extensions.workflows.definition import (
    FORMAT,
    MAX_NESTING,
    Route,
    WorkflowDefinition,
    branch_named,
    component_of,
    key_of,
    lost_routes,
)
from hub.extensions.workflows.fairness import check_cpu, checking_cpu
from hub.extensions.workflows.records import Problem, Severity
from hub.extensions.workflows.references import Reference, references_in
from hub.extensions.workflows.step_order import StepOrder
from hub.extensions.workflows.steps.agent import Agent
from hub.extensions.workflows.steps.catalog import StepCatalog
from hub.extensions.workflows.steps.forms import Begin
from hub.extensions.workflows.steps.kind import LenientModel, StepKind
from hub.extensions.workflows.steps.llm import LLM
from hub.extensions.workflows.steps.loops import ExitLoop, Iteration
from hub.extensions.workflows.steps.message import Message
from hub.extensions.workflows.steps.operation import Operation
from hub.extensions.workflows.steps.variables import TYPES
from hub_protocol import Node
from hub_protocol.errors import excerpt
from hub_protocol.operations import invalid_input
from hub_protocol.values import JsonObject

_Model = TypeVar("_Model", bound=LenientModel)

FailurePolicy = Literal["continue-running", "abort-dependents"]


class Variable(LenientModel):
    type: str = Field(default="", json_schema_extra={"enum": [*TYPES]})
    value: Any = Field(default=None, title="First value")
    description: str = ""


class WorkflowConfig(LenientModel):
    """The data of a workflow's own node."""

    format: int = Field(default=FORMAT, le=FORMAT, json_schema_extra={"hidden": True})
    description: str = ""
    variables: Annotated[dict[str, Variable], BeforeValidator(lambda it: it or {})] = Field(
        default={}, description="Each is env.NAME, and keeps its value through a conversation"
    )
    max_parallel: int = Field(default=5, ge=1, le=100, title="Most steps at once")
    failure_policy: FailurePolicy = Field(
        default="continue-running",
        description="After a failure, the other branches finish, or are aborted at once",
    )
    step_timeout: float | None = Field(default=None, gt=0, le=86_400, description="Seconds")
    max_steps: int | None = Field(default=None, ge=1, title="Most steps in a run")
    globals: JsonObject = Field(default={}, json_schema_extra={"hidden": True})


@dataclass(eq=False)
class PlannedStep:
    """`routes` are by branch, which is "" for a step that does not choose.

    `inside` are all the steps that it contains, and `item` is the entry of the iteration around it.
    """

    key: str
    node: str
    name: str
    component: str
    kind: StepKind
    container: "PlannedStep | None" = None
    routes: dict[str, list[str]] = field(default_factory=dict)
    error_routes: list[str] = field(default_factory=list)
    tools: "list[PlannedStep]" = field(default_factory=list)
    body: StepOrder | None = None
    inside: list[str] = field(default_factory=list)
    item: str | None = None
    reads: list[str] = field(default_factory=list)
    streams_to: list[str] = field(default_factory=list)

    @property
    def is_known(self) -> bool:
        """If not, its component is unknown or its parameters are invalid."""
        return type(self.kind) is not StepKind

    @property
    def successors(self) -> list[str]:
        successors = (key for keys in self.routes.values() for key in keys)
        return [*dict.fromkeys((*successors, *self.error_routes))]

    def resolved(self, reference: Reference) -> Reference:
        return reference._replace(step=self.item) if reference.is_alias else reference

    def with_tools(self) -> "list[PlannedStep]":
        found, seen = [self], {self}
        for step in found:
            found += (fresh := [tool for tool in step.tools if tool not in seen])
            seen.update(fresh)
        return found

    def self_and_containers(self) -> "Iterator[PlannedStep]":
        step: PlannedStep | None = self
        while step is not None:
            yield step
            step = step.container


class Plan:
    """`reachable` are the steps that a run can get to. Without a Begin, there is no `top`.

    `memory` is about how many bytes its definition takes.
    """

    def __init__(self, definition: WorkflowDefinition, catalog: StepCatalog) -> None:
        self.definition = definition
        self.memory = 0
        self._catalog = catalog
        self.problems: list[Problem] = []
        self.steps: dict[str, PlannedStep] = {}
        self.flow = self._parsed(WorkflowConfig, definition.flow.data, None) or WorkflowConfig()
        self._scopes: dict[PlannedStep | None, list[PlannedStep]] = {}
        self._add_steps()
        routes = definition.routes()
        for node in definition.steps():
            if (step := self.steps.get(key_of(node))) is not None and step.node == node.id:
                for route in checking_cpu((*routes[node.id], *lost_routes(node))):
                    self._add_route(step, route)
        self.top = self._order(None, Begin.__name__)
        for step in self.steps.values():
            kind = self._catalog.get(step.component)
            if kind is not None and kind.entry is not None:
                step.body = self._order(step, kind.entry)
            elif kind is not None and step.inside:
                self.report(step, "structure", "only an Iteration or a Loop can contain steps")
            if kind is ExitLoop and step.container is None:
                self.report(step, "structure", "it must be inside a Loop or an Iteration")
        self.reachable = self._reachable()

    @property
    def begin(self) -> Begin | None:
        kind = self.top and self.steps[self.top.steps[0]].kind
        return kind if isinstance(kind, Begin) else None

    def ends_with(self, last: str | None) -> list[str]:
        """The steps whose outputs are a run's result."""
        keys = self.top.steps if self.top else []
        return [key for key in keys if key == last or not self.steps[key].successors]

    def report(
        self, step: PlannedStep | None, kind: str, message: str, severity: Severity = "error"
    ) -> None:
        if step is None:
            self.problems.append(Problem(severity, kind, message))
        else:
            text = f"{step.key[:128]}: {message}"
            self.problems.append(Problem(severity, kind, text, step.key, step.node))

    def _add_steps(self) -> None:
        containers = self.definition.containers()
        by_node: dict[str, PlannedStep] = {}
        for node in checking_cpu(self.definition.steps()):
            container = by_node[found.id] if (found := containers[node.id]) else None
            step = by_node[node.id] = self._planned(node, container)
            if step.key in self.steps:
                self.report(step, "duplicate_key", "another step has the same key")
                continue
            self.steps[step.key] = step
            self._scopes.setdefault(container, []).append(step)
            for depth, above in enumerate(container.self_and_containers() if container else ()):
                if depth == MAX_NESTING:
                    self.report(
                        step, "structure", f"steps can be nested at most {MAX_NESTING} deep"
                    )
                    break
                above.inside.append(step.key)

    def _planned(self, node: Node, container: PlannedStep | None) -> PlannedStep:
        key, component = key_of(node), component_of(node)
        kind = self._catalog.get(component)
        name = kind.__name__ if kind else component
        step = PlannedStep(key, node.id, node.label or key, name, StepKind(), container)
        if kind is None:
            self.report(step, "unknown_component", f"there is no component {excerpt(component)}")
        else:
            step.kind = self._parsed(kind, node.data.get("params") or {}, step) or step.kind
        for severity, message in step.kind.findings():
            self.report(step, "parameter", message, severity)
        if isinstance(step.kind, Agent):
            step.tools = [
                PlannedStep(f"{key}/{each}", "", each, "Operation", Operation(operation=each))
                for each in filter(None, step.kind.operations)
            ]
        return step

    def _parsed(self, model: type[_Model], fields: Any, step: PlannedStep | None) -> _Model | None:
        try:
            return model.model_validate(fields)
        except pydantic.ValidationError as error:
            invalid = ((each["loc"], each["msg"]) for each in error.errors(include_input=False))
            self.report(step, "parameter", invalid_input(invalid).message.replace("$.", ""))
            return None

    def _add_route(self, step: PlannedStep, route: Route) -> None:
        target, branches = self.steps.get(route.to), step.kind.branches()
        to = excerpt(route.to)
        if target is None:
            self.report(step, "dangling_route", f"it leads to {to}, which is not a step")
        elif route.kind == "tool":
            if step.is_known and not isinstance(step.kind, Agent):
                self.report(step, "route", f"only an Agent can have {to} as a tool")
            elif target.is_known and not target.kind.can_be_tool:
                problem = f"{to} cannot be a tool, so the agent runs without it"
                self.report(step, "route", problem, "warning")
            elif self._catalog.get(target.component) is not None and target not in step.tools:
                step.tools.append(target)
        elif target.container is not step.container:
            self.report(step, "route", f"its edge to {to} goes into or out of a loop or iteration")
        elif route.kind == "error":
            step.error_routes.append(route.to)
        elif (branch := branch_named(route.branch, branches) if branches else "") is None:
            labels = ", ".join(map(excerpt, (branches or [])[:20]))
            self.report(step, "route", f"its edge to {to} must be labelled as one of {labels}")
        elif route.to not in step.routes.setdefault(branch, []):
            step.routes[branch].append(route.to)

    def _order(self, container: PlannedStep | None, entry: str) -> StepOrder | None:
        steps = self._scopes.get(container, [])
        entries = [step.key for step in steps if step.component == entry]
        if len(entries) != 1:
            where = "it" if container else "the workflow"
            self.report(
                container, "structure", f"{where} needs one {entry}, and has {len(entries)}"
            )
            return None
        if container is not None and isinstance(container.kind, Iteration):
            for key in container.inside:  # Inner iterations come later, and so have the last word.
                self.steps[key].item = entries[0]
        order = StepOrder(
            entries[0], {each.key: each.successors for each in steps}, self._reads(container)
        )
        for step in (self.steps[key] for key in order.steps):
            step.streams_to = [*self._streaming_targets(step, order)]
        return order

    def _reads(self, container: PlannedStep | None) -> Iterator[tuple[str, str]]:
        """A step inside another reads, and is read, as that other."""

        def in_scope(step: PlannedStep) -> str | None:
            return next(
                (each.key for each in step.self_and_containers() if each.container is container),
                None,
            )

        for step in map(self.steps.__getitem__, container.inside if container else self.steps):
            check_cpu()
            kinds = [each.kind for each in step.with_tools()]
            named = (reference.step for reference, _ in checking_cpu(references_in(kinds)))
            step.reads = [key for key in dict.fromkeys(named) if key and key in self.steps]
            for key in checking_cpu(step.reads):
                if (first := in_scope(self.steps[key])) and (second := in_scope(step)):
                    yield first, second

    def _streaming_targets(self, step: PlannedStep, order: StepOrder) -> Iterator[str]:
        """The messages that may show its answer while it is written."""
        kind = step.kind
        is_handled = step.error_routes or kind.exception_method == "comment"
        if isinstance(kind, LLM) and not kind.structure and not is_handled:
            for key in step.routes.get("", ()):
                after = self.steps[key].kind
                is_next = order.after[step.key] & order.bit[key]
                is_free = is_next and not order.blockers(key, order.after[step.key], 0)
                if isinstance(after, Message) and after.can_stream(step.key) and is_free:
                    yield key

    def _reachable(self) -> dict[str, PlannedStep]:
        reachable: dict[str, PlannedStep] = {}
        waiting = [self.steps[key] for key in self.top.steps] if self.top else []
        for step in waiting:
            if step.key not in reachable:
                reachable[step.key] = step
                waiting += (self.steps[key] for key in (step.body.steps if step.body else ()))
                waiting += (tool for tool in step.tools if tool.node)
        return reachable
