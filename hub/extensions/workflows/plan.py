"""From a drawing to what the engine runs, and all that is wrong with it. It blocks."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, TypeVar

import pydantic
from pydantic import BeforeValidator, Field

from hub.extensions.workflows import drawing as drawn
from hub.extensions.workflows.drawing import Drawing, Route, component_of, key_of
from hub.extensions.workflows.order import Order
from hub.extensions.workflows.records import Problem, Severity
from hub.extensions.workflows.references import Reference, references_in
from hub.extensions.workflows.steps.agent import Agent
from hub.extensions.workflows.steps.catalog import StepCatalog
from hub.extensions.workflows.steps.forms import Begin
from hub.extensions.workflows.steps.kind import Fields, Kind
from hub.extensions.workflows.steps.language import LLM
from hub.extensions.workflows.steps.loops import ExitLoop, Iteration
from hub.extensions.workflows.steps.message import Message
from hub.extensions.workflows.steps.operation import Operation
from hub.extensions.workflows.steps.variables import TYPES
from hub_protocol import Node
from hub_protocol.errors import excerpt
from hub_protocol.operations import invalid_input
from hub_protocol.values import JsonObject

_Model = TypeVar("_Model", bound=Fields)

FailurePolicy = Literal["continue-running", "abort-dependents"]


class Variable(Fields):
    type: str = Field(default="", json_schema_extra={"enum": [*TYPES]})
    value: Any = Field(default=None, title="First value")
    description: str = ""


class Flow(Fields):
    """The data of a workflow's own node."""

    format: int = Field(default=drawn.FORMAT, le=drawn.FORMAT, json_schema_extra={"hidden": True})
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
class Planned:
    """`routes` are by branch, which is "" for a step that does not choose.

    `inside` are all the steps that it holds, and `item` is the entry of the iteration around it.
    """

    key: str
    node: str
    name: str
    component: str
    kind: Kind
    holder: "Planned | None" = None
    routes: dict[str, list[str]] = field(default_factory=dict)
    error_routes: list[str] = field(default_factory=list)
    tools: "list[Planned]" = field(default_factory=list)
    body: Order | None = None
    inside: list[str] = field(default_factory=list)
    item: str | None = None
    reads: list[str] = field(default_factory=list)
    streams_to: list[str] = field(default_factory=list)

    @property
    def is_known(self) -> bool:
        """If not, its component or its parameters are at fault."""
        return type(self.kind) is not Kind

    @property
    def successors(self) -> list[str]:
        onward = (key for keys in self.routes.values() for key in keys)
        return [*dict.fromkeys((*onward, *self.error_routes))]

    def resolved(self, reference: Reference) -> Reference:
        return reference._replace(step=self.item) if reference.is_alias else reference

    def with_tools(self) -> "list[Planned]":
        found, seen = [self], {self}
        for step in found:
            found += (fresh := [tool for tool in step.tools if tool not in seen])
            seen.update(fresh)
        return found

    def lineage(self) -> "Iterator[Planned]":
        step: Planned | None = self
        while step is not None:
            yield step
            step = step.holder


class Plan:
    """`live` are the steps that a run can get to. Without a Begin, there is no `top`."""

    def __init__(self, drawing: Drawing, catalog: StepCatalog) -> None:
        self.drawing = drawing
        self._catalog = catalog
        self.problems: list[Problem] = []
        self.steps: dict[str, Planned] = {}
        self.flow = self._parsed(Flow, drawing.flow.data, None) or Flow()
        self._scopes: dict[Planned | None, list[Planned]] = {}
        self._add_steps()
        routes = drawing.routes()
        for node in drawing.steps():
            if (step := self.steps.get(key_of(node))) is not None and step.node == node.id:
                for route in (*routes[node.id], *drawn.lost_routes(node)):
                    self._add_route(step, route)
        self.top = self._order(None, Begin.__name__)
        for step in self.steps.values():
            kind = self._catalog.get(step.component)
            if kind is not None and kind.entry is not None:
                step.body = self._order(step, kind.entry)
            elif kind is not None and step.inside:
                self.report(step, "structure", "only an Iteration or a Loop can hold steps")
            if kind is ExitLoop and step.holder is None:
                self.report(step, "structure", "it must be inside a Loop or an Iteration")
        self.live = self._live()

    @property
    def begin(self) -> Begin | None:
        kind = self.top and self.steps[self.top.steps[0]].kind
        return kind if isinstance(kind, Begin) else None

    def ends_with(self, last: str | None) -> list[str]:
        """The steps whose outputs are a run's result."""
        keys = self.top.steps if self.top else []
        return [key for key in keys if key == last or not self.steps[key].successors]

    def report(
        self, step: Planned | None, kind: str, message: str, severity: Severity = "error"
    ) -> None:
        if step is None:
            self.problems.append(Problem(severity, kind, message))
        else:
            text = f"{step.key[:128]}: {message}"
            self.problems.append(Problem(severity, kind, text, step.key, step.node))

    def _add_steps(self) -> None:
        holders = self.drawing.holders()
        by_node: dict[str, Planned] = {}
        for node in self.drawing.steps():
            holder = by_node[found.id] if (found := holders[node.id]) else None
            step = by_node[node.id] = self._planned(node, holder)
            if step.key in self.steps:
                self.report(step, "duplicate_key", "another step has the same key")
                continue
            self.steps[step.key] = step
            self._scopes.setdefault(holder, []).append(step)
            for depth, above in enumerate(holder.lineage() if holder else ()):
                if depth == drawn.MAX_NESTING:
                    self.report(step, "structure", f"steps nest {drawn.MAX_NESTING} deep at most")
                    break
                above.inside.append(step.key)

    def _planned(self, node: Node, holder: Planned | None) -> Planned:
        key, component = key_of(node), component_of(node)
        kind = self._catalog.get(component)
        name = kind.__name__ if kind else component
        step = Planned(key, node.id, node.label or key, name, Kind(), holder)
        if kind is None:
            self.report(step, "unknown_component", f"there is no component {excerpt(component)}")
        else:
            step.kind = self._parsed(kind, node.data.get("params") or {}, step) or step.kind
        for severity, message in step.kind.findings():
            self.report(step, "parameter", message, severity)
        if isinstance(step.kind, Agent):
            step.tools = [
                Planned(f"{key}/{each}", "", each, "Operation", Operation(operation=each))
                for each in filter(None, step.kind.operations)
            ]
        return step

    def _parsed(self, model: type[_Model], fields: Any, step: Planned | None) -> _Model | None:
        try:
            return model.model_validate(fields)
        except pydantic.ValidationError as error:
            faults = ((each["loc"], each["msg"]) for each in error.errors(include_input=False))
            self.report(step, "parameter", invalid_input(faults).message.replace("$.", ""))
            return None

    def _add_route(self, step: Planned, route: Route) -> None:
        target, branches = self.steps.get(route.to), step.kind.branches()
        to = excerpt(route.to)
        if target is None:
            self.report(step, "dangling_route", f"it leads to {to}, which is no step")
        elif route.kind == "tool":
            if step.is_known and not isinstance(step.kind, Agent):
                self.report(step, "route", f"only an Agent can have {to} as a tool")
            elif target.is_known and not target.kind.can_be_tool:
                problem = f"{to} cannot be a tool, so it runs without it"
                self.report(step, "route", problem, "warning")
            elif self._catalog.get(target.component) is not None and target not in step.tools:
                step.tools.append(target)
        elif target.holder is not step.holder:
            self.report(step, "route", f"its edge to {to} goes into or out of a loop or iteration")
        elif route.kind == "error":
            step.error_routes.append(route.to)
        elif (branch := drawn.branch_named(route.branch, branches) if branches else "") is None:
            labels = ", ".join(map(excerpt, (branches or [])[:20]))
            self.report(step, "route", f"its edge to {to} must be labelled as one of {labels}")
        elif route.to not in step.routes.setdefault(branch, []):
            step.routes[branch].append(route.to)

    def _order(self, holder: Planned | None, entry: str) -> Order | None:
        steps = self._scopes.get(holder, [])
        entries = [step.key for step in steps if step.component == entry]
        if len(entries) != 1:
            where = "it" if holder else "the workflow"
            self.report(holder, "structure", f"{where} needs one {entry}, and has {len(entries)}")
            return None
        if holder is not None and isinstance(holder.kind, Iteration):
            for key in holder.inside:  # Inner iterations come later, and so have the last word.
                self.steps[key].item = entries[0]
        order = Order(
            entries[0], {each.key: each.successors for each in steps}, self._reads(holder)
        )
        for step in (self.steps[key] for key in order.steps):
            step.streams_to = [*self._listeners(step, order)]
        return order

    def _reads(self, holder: Planned | None) -> Iterator[tuple[str, str]]:
        """A step inside another reads, and is read, as that other."""

        def in_scope(step: Planned) -> str | None:
            return next((each.key for each in step.lineage() if each.holder is holder), None)

        for step in map(self.steps.__getitem__, holder.inside if holder else self.steps):
            kinds = [each.kind for each in step.with_tools()]
            named = (reference.step for reference, _ in references_in(kinds))
            step.reads = [key for key in dict.fromkeys(named) if key and key in self.steps]
            for key in step.reads:
                if (first := in_scope(self.steps[key])) and (second := in_scope(step)):
                    yield first, second

    def _listeners(self, step: Planned, order: Order) -> Iterator[str]:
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

    def _live(self) -> dict[str, Planned]:
        live: dict[str, Planned] = {}
        waiting = [self.steps[key] for key in self.top.steps] if self.top else []
        for step in waiting:
            if step.key not in live:
                live[step.key] = step
                waiting += (self.steps[key] for key in (step.body.steps if step.body else ()))
                waiting += (tool for tool in step.tools if tool.node)
        return live
