"""Puts a result on the canvas."""

from itertools import count, islice

import msgspec

from hub.api import Transaction
from hub.extensions.simulation.feeds import FORMAT, RESULT_TYPE
from hub.extensions.simulation.inputs import Input
from hub.extensions.simulation.messages import Experiment, Series
from hub.extensions.simulation.model_reader import PreparedModel
from hub.extensions.simulation.staleness import staleness_of
from hub_protocol import AddEdge, AddNode, Node, Workspace, new_id
from hub_protocol.values import JsonObject

COMPLETED = "SimulationCompleted"

_WIDTH, _HEIGHT, _GAP = 440.0, 380.0, 60.0
_SWEEP_HEIGHT = 480.0
_MAX_NEIGHBOURS = 2000
_MAX_NAME = 100
_SETTINGS = ("kind", "start_time", "stop_time", "interval", "tolerance", "outputs")


def result_data(
    prepared: PreparedModel, inputs: list[Input], experiment: Experiment, series: Series, blob: str
) -> JsonObject:
    warnings = [f"{it.name}: {warning}" for it in inputs for warning in _warnings(it, experiment)]
    settings = {it: value for it in _SETTINGS if (value := getattr(experiment, it)) is not None}
    fields = {"format": FORMAT, "model": prepared.node.id, "fmu": prepared.blob, "blob": blob}
    fields |= {"inputs": inputs, "version": prepared.version, **settings}
    fields |= msgspec.structs.asdict(series)
    fields["warnings"] = [*dict.fromkeys((*warnings, *series.warnings))]
    return dict(msgspec.to_builtins(fields))


def add_result(transaction: Transaction, model: Node, data: JsonObject, title: str | None) -> None:
    """An input may have changed during the run, and the model may have been removed."""
    state, id = transaction.canvas, new_id()
    current = state.nodes.get(model.id)
    number, label = _number_and_label(state, current or model, data)
    transaction.run(
        AddNode(
            id=id,
            node_type=RESULT_TYPE,
            label=title or label,
            width=_WIDTH,
            height=_SWEEP_HEIGHT if "sweep" in data else _HEIGHT,
            data=data | {"number": number} | staleness_of(state, data),
            **(_position_beside(state, current) if current else {}),
        )
    )
    if current is not None:
        transaction.run(AddEdge(id=new_id(), source=model.id, target=id, data={"kind": "result"}))
    transaction.emit(COMPLETED, {"id": id, "model": model.id, "result": data["blob"]})


def _warnings(input: Input, experiment: Experiment) -> list[str]:
    found = [input.warning] if input.warning else []
    first, last = input.span or (experiment.start_time, experiment.stop_time)
    if first > experiment.start_time:
        found.append(f"its series starts at {first:g} s, and has its first value until then")
    if last < experiment.stop_time and input.time and input.time.interpolation != "hold":
        found.append(f"its series ends at {last:g} s, and keeps its last value from then on")
    return found


def _number_and_label(state: Workspace, model: Node, data: JsonObject) -> tuple[int, str]:
    """The model's next number that gives a title which no other result has."""
    results = state.nodes_of_type(RESULT_TYPE)
    numbers = [it.data.get("number") for it in results if it.data.get("model") == model.id]
    last = max([len(numbers), *(it for it in numbers if type(it) is int and it < 10**9)])
    taken, swept = {it.label for it in results}, data.get("sweep")
    name = model.label[:_MAX_NAME] or "Model"
    subject = f": sweep of {swept['name'][:_MAX_NAME]}" if swept else ""
    titles = ((n, f"{name}, run {n}{subject}") for n in count(last + 1))
    return next(each for each in titles if each[1] not in taken)


def _position_beside(state: Workspace, model: Node) -> JsonObject:
    """To its right, in the first place that is free."""
    ids = islice(
        state.children_of(model.parent) if model.parent else reversed(state.nodes), _MAX_NEIGHBOURS
    )
    taken = [it for it in map(state.nodes.__getitem__, ids) if it.parent == model.parent]
    x = model.x + (model.width or _WIDTH) + 2 * _GAP
    for other in sorted(taken, key=lambda each: each.x):
        is_level = other.y - _HEIGHT < model.y < other.y + (other.height or _HEIGHT)
        if is_level and other.x - _WIDTH < x < other.x + (other.width or _WIDTH):
            x = other.x + (other.width or _WIDTH) + _GAP
    return {"x": x, "y": model.y, "parent": model.parent}
