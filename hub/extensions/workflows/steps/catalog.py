"""Every kind of step, by the name that files give it."""

import logging
from collections.abc import Iterator
from functools import cached_property

from hub.api import Contributions
from hub.extensions.workflows.steps.agent import Agent
from hub.extensions.workflows.steps.categorize import Categorize
from hub.extensions.workflows.steps.code import Cell, CodeExec
from hub.extensions.workflows.steps.forms import Begin, UserFillUp
from hub.extensions.workflows.steps.invoke import Invoke
from hub.extensions.workflows.steps.kind import StepKind
from hub.extensions.workflows.steps.lists import ListOperations
from hub.extensions.workflows.steps.llm import LLM
from hub.extensions.workflows.steps.loops import ExitLoop, Iteration, IterationItem, Loop, LoopItem
from hub.extensions.workflows.steps.maps import DataOperations
from hub.extensions.workflows.steps.message import Message
from hub.extensions.workflows.steps.operation import Operation
from hub.extensions.workflows.steps.provided import provided_kind
from hub.extensions.workflows.steps.retrieval import Retrieval
from hub.extensions.workflows.steps.strings import StringTransform
from hub.extensions.workflows.steps.switch import Switch
from hub.extensions.workflows.steps.variables import VariableAggregator, VariableAssigner

logger = logging.getLogger(__name__)

STEP_POINT = "workflows.step"

_BUILT_IN: tuple[type[StepKind], ...] = (
    Begin,
    Switch,
    Iteration,
    IterationItem,
    Loop,
    LoopItem,
    ExitLoop,
    Message,
    UserFillUp,
    LLM,
    Agent,
    Categorize,
    Retrieval,
    Operation,
    Invoke,
    Cell,
    CodeExec,
    StringTransform,
    ListOperations,
    DataOperations,
    VariableAggregator,
    VariableAssigner,
)
_BUILT_IN_BY_NAME = {kind.__name__.lower(): kind for kind in _BUILT_IN}
# A file's graph has nodes with these labels, which are no steps.
_RESERVED = ("note", "tool")


class StepCatalog:
    """The built-in kinds of step, and then those that extensions provide."""

    def __init__(self, contributions: Contributions) -> None:
        self._contributions = contributions

    def __iter__(self) -> Iterator[type[StepKind]]:
        return iter(self._by_name.values())

    def get(self, component: str) -> type[StepKind] | None:
        return self._by_name.get(component.strip().lower())

    @cached_property
    def _by_name(self) -> dict[str, type[StepKind]]:
        """Made on first use, as an extension that provides a step may start after this one."""
        kinds = dict(_BUILT_IN_BY_NAME)
        for value in self._contributions.at(STEP_POINT):
            try:
                kind = provided_kind(value)
                if (name := kind.__name__.lower()) in kinds or name in _RESERVED:
                    raise ValueError(f"the name {kind.__name__} is already in use")
            except ValueError as error:
                logger.error("The workflow step %r is left out: %s", value, error)
            else:
                kinds[name] = kind
        return kinds


def is_built_in(component: str) -> bool:
    return component.strip().lower() in _BUILT_IN_BY_NAME
