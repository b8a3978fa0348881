"""Running a model, and putting its result on the canvas."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Annotated, Any

import aiofiles.os
import msgspec
from msgspec import Struct
from pydantic import BaseModel, ConfigDict, Field

from hub.api import (
    EXECUTE,
    Blobs,
    Context,
    Hash,
    LoadedWorkspace,
    Namespace,
    Slug,
    Transaction,
    Workspaces,
)
from hub.api.files import blocks_of
from hub.api.jobs import Requester
from hub.extensions.simulation.feeds import FORMAT, RESULT_TYPE
from hub.extensions.simulation.inputs import Input, check_inputs
from hub.extensions.simulation.messages import Experiment, Kind, Series
from hub.extensions.simulation.model_reader import MODEL_ERRORS, ModelReader, PreparedModel
from hub.extensions.simulation.models import Model
from hub.extensions.simulation.runner import ModelRunner
from hub.extensions.simulation.staleness import staleness_of
from hub_protocol import AddEdge, AddNode, HubError, Node, Workspace, errors, new_id
from hub_protocol.frames import Signal
from hub_protocol.operations import invalid_input
from hub_protocol.values import JsonObject

operations = Namespace("simulation")

COMPLETED = "SimulationCompleted"
PROGRESS = "SimulationProgress"

_WIDTH, _HEIGHT, _GAP = 440.0, 380.0, 60.0
_MAX_NEIGHBOURS = 2000
_SETTINGS = ("kind", "start_time", "stop_time", "interval", "tolerance", "outputs")


class RunInput(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    workspace: Slug
    model: Model
    stop_time: float | None = Field(
        default=None, description="In seconds. The default is the node's"
    )
    parameters: dict[str, Any] | None = Field(
        default=None,
        description='By name: a number in the model\'s unit, or a text such as "1,5 bar"',
    )
    start_time: float | None = None
    interval: float | None = Field(default=None, gt=0, description="Seconds between samples")
    outputs: Annotated[list[str], Field(min_length=1, max_length=1000)] | None = Field(
        default=None, description="The variables to record. The default is the model's outputs"
    )
    kind: Kind | None = Field(
        default=None, description="The default is co-simulation, if the model offers it"
    )
    tolerance: float | None = Field(
        default=None, gt=0, lt=1, description="The solver's relative tolerance"
    )
    blob: Hash | None = Field(default=None, description="Refuse a model file with another hash")


class RunResult(Struct, kw_only=True):
    """`result` is the hash of a CSV with a `time` column, and `final` has its last row."""

    result: str
    node: str
    samples: int
    final: dict[str, float | None]
    inputs: list[Input]
    warnings: list[str]
    stale: bool
    version: int


@operations.mutation(
    access=EXECUTE,
    errors=[errors.NodeNotFound, *MODEL_ERRORS, errors.IdempotencyConflict],
)
async def run(
    context: Context,
    workspaces: Workspaces,
    blobs: Blobs,
    reader: ModelReader,
    runner: ModelRunner,
    input: RunInput,
) -> RunResult:
    """Run a model with the values that the canvas gives it, and add a node with the result."""
    requester = Requester(input.workspace, context.identity.id)
    async with workspaces.use(input.workspace) as loaded:
        prepared = await reader.prepare(
            loaded, context.identity.id, input.model, input.parameters or {}
        )
        if input.blob is not None and input.blob.lower() != prepared.blob:
            raise errors.AccessDenied("The model's file has changed since it was checked.")
        check_inputs(prepared.inputs)
        experiment = _experiment(prepared, input)
        with _progress(loaded, context, input.model, experiment) as on_step:
            archive = blobs.as_file(prepared.blob)
            async with runner.run(requester, archive, experiment, on_step) as (series, csv):
                size = await aiofiles.os.path.getsize(csv)
                blob = await blobs.add(loaded.key, blocks_of(csv, 0, size), "text/csv")
            data = _result_data(prepared, experiment, series, blob.hash)
            written = await workspaces.transact(
                context,
                loaded,
                lambda transaction: _add_result(transaction, prepared.node, data),
                content=("simulation.run", input.model_dump(exclude={"blob"})),
            )
    added = written.events[0].payload
    known = {"result": added["data"]["blob"], "node": added["id"], "version": written.version}
    return msgspec.convert(added["data"] | known, RunResult)


def _experiment(prepared: PreparedModel, input: RunInput) -> Experiment:
    model = prepared.description
    start = model.start_time if input.start_time is None else input.start_time
    stop = (
        prepared.node.data.get("stop_time", model.stop_time)
        if input.stop_time is None
        else input.stop_time
    )
    if type(stop) not in (int, float) or not 1e-300 < stop - start < 1e300:
        raise invalid_input([(["stop_time"], f"it must be a number above the start, {start:g} s")])
    if input.kind is not None and input.kind not in model.kinds:
        raise invalid_input([(["kind"], f"the model offers only {model.kinds[0]}")])
    return Experiment(
        kind=input.kind or model.kinds[0],
        start_time=start,
        stop_time=stop,
        interval=input.interval,
        tolerance=input.tolerance,
        values={each.name: each.value for each in prepared.inputs},
        outputs=input.outputs,
    )


@contextmanager
def _progress(
    loaded: LoadedWorkspace, context: Context, model: str, experiment: Experiment
) -> Iterator[Callable[[float], None]]:
    about = {"model": model, "request_id": context.request_id, "actor": context.identity.id}

    def report(status: str, **fields: Any) -> None:
        payload = about | {"status": status} | fields
        loaded.signal(Signal(name=PROGRESS, payload=payload, key=context.request_id))

    def on_step(time: float) -> None:
        done = (time - experiment.start_time) / (experiment.stop_time - experiment.start_time)
        report("running", time=time, fraction=round(min(done, 1), 4))

    report("waiting")
    try:
        yield on_step
    except HubError as error:
        report("failed", error=error.message)
        raise
    except BaseException:
        report("aborted")
        raise
    report("completed")


def _result_data(
    prepared: PreparedModel, experiment: Experiment, series: Series, blob: str
) -> JsonObject:
    warnings = [f"{each.name}: {each.warning}" for each in prepared.inputs if each.warning]
    settings = {it: value for it in _SETTINGS if (value := getattr(experiment, it)) is not None}
    fields = {"format": FORMAT, "model": prepared.node.id, "fmu": prepared.blob, "blob": blob}
    fields |= {"inputs": prepared.inputs, "version": prepared.version, **settings}
    fields |= msgspec.structs.asdict(series) | {"warnings": [*warnings, *series.warnings]}
    return dict(msgspec.to_builtins(fields))


def _add_result(transaction: Transaction, model: Node, data: JsonObject) -> None:
    """An input may have changed during the run, and the model may have been removed."""
    state, id = transaction.canvas, new_id()
    current = state.nodes.get(model.id)
    transaction.run(
        AddNode(
            id=id,
            node_type=RESULT_TYPE,
            label=model.label,
            width=_WIDTH,
            height=_HEIGHT,
            data=data | staleness_of(state, data),
            **(_position_beside(state, current) if current else {}),
        )
    )
    if current is not None:
        transaction.run(AddEdge(id=new_id(), source=model.id, target=id, data={"kind": "result"}))
    transaction.emit(COMPLETED, {"id": id, "model": model.id, "result": data["blob"]})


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
