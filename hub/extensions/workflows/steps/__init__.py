"""Every kind of step, by the name that files give it."""

from hub.extensions.workflows.steps.agent import Agent
from hub.extensions.workflows.steps.code import Cell, CodeExec
from hub.extensions.workflows.steps.data import DataOperations, ListOperations, StringTransform
from hub.extensions.workflows.steps.forms import Begin, UserFillUp
from hub.extensions.workflows.steps.invoke import Invoke
from hub.extensions.workflows.steps.kind import Kind
from hub.extensions.workflows.steps.language import LLM, Categorize
from hub.extensions.workflows.steps.loops import ExitLoop, Iteration, IterationItem, Loop, LoopItem
from hub.extensions.workflows.steps.message import Message
from hub.extensions.workflows.steps.operation import Operation
from hub.extensions.workflows.steps.retrieval import Retrieval
from hub.extensions.workflows.steps.switch import Switch
from hub.extensions.workflows.steps.variables import VariableAggregator, VariableAssigner

KINDS: tuple[type[Kind], ...] = (
    *(Begin, Switch, Iteration, IterationItem, Loop, LoopItem, ExitLoop),
    *(Message, UserFillUp),
    *(LLM, Agent, Categorize),
    *(Retrieval, Operation, Invoke, Cell, CodeExec),
    *(StringTransform, ListOperations, DataOperations, VariableAggregator, VariableAssigner),
)

_BY_NAME = {kind.__name__.lower(): kind for kind in KINDS}


def kind_named(component: str) -> type[Kind] | None:
    return _BY_NAME.get(component.strip().lower())
